"""The wiring: live runs, replays and backtests, on one machine or many."""
