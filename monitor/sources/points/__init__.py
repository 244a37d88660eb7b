"""Readings in JSON, whether it comes as a payload or as a line of a log.

`shapes` tells what each key of an object is, and `walk` finds a name's values with the objects
around them. `context` and `sample_time` take each value's device, quality and time from those
objects, and `senders` notices when a name turns out to stand for several sensors.
"""
