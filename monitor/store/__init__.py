"""The embedded SQLite store: one writer that commits everything together, and any readers."""

from monitor.store.journal import Checkpoint
from monitor.store.outbox import Outbox
from monitor.store.reader import Reader, Rejected
from monitor.store.status import AssetStatus
from monitor.store.submissions import submit_maintenance
from monitor.store.writer import Store

__all__ = [
    "AssetStatus",
    "Checkpoint",
    "Outbox",
    "Reader",
    "Rejected",
    "Store",
    "submit_maintenance",
]
