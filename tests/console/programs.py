import os
import shutil

import pytest


def program(*names):
    """The path of the first of these that is installed. In CI a test may not pass by skipping."""
    if found := next(filter(None, map(shutil.which, names)), None):
        return found
    reason = f"needs {' or '.join(names)} on the PATH"
    return pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
