"""What the pages and the API share for as long as they are served."""

import secrets
import threading

from graphwarden.console.index.updater import IndexUpdater
from graphwarden.console.jobs.process import JobRunner
from graphwarden.console.jobs.records import RecordsUpdater
from graphwarden.console.present.lease import EngineLease
from snapshots.store.store import Store


class Services:
    """Close it before the store."""

    def __init__(self, store: Store, lease: EngineLease) -> None:
        self.lease, self.index, self.jobs = lease, IndexUpdater(store), JobRunner(store.path)
        self.records = RecordsUpdater(store, lease, self.jobs)
        self.trial_turn = threading.Lock()
        self.form_key = secrets.token_urlsafe()  # Another site's page cannot read it, so cannot send it.

    def close(self) -> None:
        self.jobs.close()
        self.records.close()
        self.index.close()
