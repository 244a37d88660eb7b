"""Recorded logs, as people save them, to ordered samples in SI.

A file passes through `streams` (unpacking), `formats` (lines to cells), `layout` (which
column is what), `clock`, `numbers` and `quality` (cells to values), `routing` and `wiring` (values
to signals) and `spool` (into time order).
"""

from monitor.sources.logs.log import Log
from monitor.sources.logs.reading import read_logs

__all__ = ["Log", "read_logs"]
