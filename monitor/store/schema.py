"""The tables of the store. Any change here or in what the blobs hold needs a new format number.

`time` is sample time, in nanoseconds. `stored` rises with the rowid: it is the clock of `Retention`
or, in `rejected`, the wall clock. Blobs are MessagePack unless stated; those that state depends on
end in a CRC-32. All SQL has to run on `database.OLDEST_SQLITE`.
"""

FORMAT = 2
APPLICATION_ID = int.from_bytes(b"BORE")

_FIRST_TABLES = (
    "CREATE TABLE meta (key TEXT PRIMARY KEY, value) WITHOUT ROWID",
    # Inputs taken since the checkpoints of the assets that they concern, a row per commit.
    "CREATE TABLE journal (id INTEGER PRIMARY KEY AUTOINCREMENT, entries BLOB NOT NULL)",
    # `journal` is the last journal row that a checkpoint includes.
    """CREATE TABLE checkpoints (
        asset TEXT PRIMARY KEY, journal INTEGER NOT NULL, heard INTEGER, stale_at INTEGER,
        newest INTEGER, intake BLOB NOT NULL, watch BLOB NOT NULL)""",
    # Blocks of samples: little-endian int64 times, and float64 values row by row.
    """CREATE TABLE readings (
        asset TEXT NOT NULL, first INTEGER NOT NULL, last INTEGER NOT NULL,
        stored INTEGER NOT NULL, signals TEXT NOT NULL, times BLOB NOT NULL, rows BLOB NOT NULL,
        UNIQUE (asset, last))""",
    """CREATE TABLE forecasts (
        asset TEXT NOT NULL, time INTEGER NOT NULL, mode TEXT NOT NULL, stored INTEGER NOT NULL,
        body BLOB NOT NULL, UNIQUE (asset, time, mode))""",
    """CREATE TABLE latest (
        asset TEXT NOT NULL, mode TEXT NOT NULL, time INTEGER NOT NULL, body BLOB NOT NULL,
        UNIQUE (asset, mode))""",
    # The extremes of each hour, so that a chart of years keeps its spikes and reads few rows.
    """CREATE TABLE hourly (
        asset TEXT NOT NULL, series TEXT NOT NULL, hour INTEGER NOT NULL, stored INTEGER NOT NULL,
        low REAL NOT NULL, high REAL NOT NULL, UNIQUE (asset, series, hour))""",
    """CREATE TABLE events (
        id TEXT NOT NULL UNIQUE, asset TEXT NOT NULL, time INTEGER NOT NULL,
        stored INTEGER NOT NULL, body BLOB NOT NULL)""",
    "CREATE INDEX events_by_asset ON events (asset, time)",
    """CREATE TABLE firing (
        asset TEXT NOT NULL, kind TEXT NOT NULL, name TEXT NOT NULL, subject TEXT NOT NULL,
        body BLOB NOT NULL, UNIQUE (asset, kind, name, subject))""",
    # Work took effect before the first sample at or past `due`, which is NULL until it has.
    """CREATE TABLE maintenance (
        asset TEXT NOT NULL, time INTEGER NOT NULL, action TEXT NOT NULL, body BLOB NOT NULL,
        taken INTEGER NOT NULL DEFAULT 0, due INTEGER, UNIQUE (asset, time, action))""",
    "CREATE INDEX maintenance_untaken ON maintenance (taken) WHERE NOT taken",
    # Records as their destination encoded them.
    """CREATE TABLE outbox (
        destination TEXT NOT NULL, id INTEGER NOT NULL, body BLOB NOT NULL,
        PRIMARY KEY (destination, id)) WITHOUT ROWID""",
    # Payloads that could not be used, and records that a destination refused, as they were.
    """CREATE TABLE rejected (
        outgoing INTEGER NOT NULL, number INTEGER NOT NULL, stored INTEGER NOT NULL,
        place TEXT NOT NULL, reason TEXT NOT NULL, body BLOB NOT NULL,
        PRIMARY KEY (outgoing, number))""",
)

MIGRATIONS = {
    # Maintenance may now have a `length` and a `note`, which older blobs simply lack.
    2: (
        # `alert` is the id of the event that fired, and `body` the acknowledgement's own event.
        """CREATE TABLE acknowledgements (
            alert TEXT PRIMARY KEY, body BLOB NOT NULL, taken INTEGER NOT NULL DEFAULT 0)""",
        "CREATE INDEX acknowledgements_untaken ON acknowledgements (taken) WHERE NOT taken",
    ),
}
"""For each format, what makes it from the one before. Readers take older formats as they are."""


def statements_after(version: int) -> list[str]:
    """What brings a store of that format up to date. A blank file has format 0."""
    steps = {1: _FIRST_TABLES, **MIGRATIONS}
    return [sql for step in range(version + 1, FORMAT + 1) for sql in steps[step]]
