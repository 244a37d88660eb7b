"""From pressure cycles to crack depth, remaining life and probability of failure.

A *load* here is a sum of ranges raised to the Paris exponent, Σ n Δσ^m. It is all that the crack
law needs to know of a history, so no life is found by looping over its cycles.
"""
