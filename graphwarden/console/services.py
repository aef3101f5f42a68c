"""What the pages and the API share for as long as they are served."""

import secrets

from graphwarden.console.index.updater import IndexUpdater
from graphwarden.console.present.lease import EngineLease
from graphwarden.console.present.records import RecordsUpdater
from graphwarden.console.present.schema import SchemaCache
from graphwarden.console.trial.process import TrialRunner
from snapshots.store.store import Store


class Services:
    """Close it before the store."""

    def __init__(self, store: Store, lease: EngineLease) -> None:
        self.lease, self.index, self.trials = lease, IndexUpdater(store), TrialRunner(store.path)
        self.records = RecordsUpdater(lease)
        self.schema = SchemaCache(lease)
        self.form_key = secrets.token_urlsafe()  # Another site's page cannot read it, so cannot send it.

    def close(self) -> None:
        self.trials.close()
        self.records.close()
        self.index.close()
