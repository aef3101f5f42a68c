from contextlib import ExitStack

import pytest

from tests.stream.rig import Rig


@pytest.fixture
def new_rig(tmp_path):
    with ExitStack() as stores:

        def new_rig(*arguments, **options):
            rig = Rig(tmp_path / "store", *arguments, **options)
            stores.enter_context(rig.store)
            return rig

        yield new_rig
