"""The page, its JSON API and the reports."""

from monitor.web.server import serve

__all__ = ["serve"]
