"""Rules as pending, firing and resolved alerts. Pure, like the assets that they watch."""

from monitor.alerts.alert_set import AlertSet

__all__ = ["AlertSet"]
