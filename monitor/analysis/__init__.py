"""Offline studies: backtests, fitting, calibration, fatigue and planning."""
