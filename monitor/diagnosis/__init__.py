"""Tells clogging from other trouble: faults of sensors, of the pump and of the model."""
