"""Borewatch: remaining life and probability of failure for pipelines."""
