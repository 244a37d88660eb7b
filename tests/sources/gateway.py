"""A Sparkplug B edge node, written by hand from the specification's field numbers."""

import struct

INT8, INT16, INT32, INT64, UINT32, FLOAT, DOUBLE, BOOLEAN, STRING = 1, 2, 3, 4, 7, 9, 10, 11, 12
DATA_TOPIC = "spBv1.0/plant/DDATA/edge/plc"


def varint(number):
    low, rest = number & 127, number >> 7
    return bytes([low | 128]) + varint(rest) if rest else bytes([low])


def field(number, value):
    """Protobuf's encoding of an integer, a double or bytes. None is left out."""
    if value is None:
        return b""
    if isinstance(value, int):
        return varint(number << 3) + varint(value)
    if isinstance(value, float):
        return varint(number << 3 | 1) + struct.pack("<d", value)
    return varint(number << 3 | 2) + varint(len(value)) + value


def metric(value=b"", *, name=None, alias=None, ms=None, datatype=None):
    """`value` is a double, or fields that are already encoded."""
    body = field(1, name and name.encode()) + field(2, alias) + field(3, ms) + field(4, datatype)
    return field(2, body + (field(13, value) if isinstance(value, float) else value))


NULL = field(7, 1)


class Gateway:
    """Each method gives messages as (topic, payload), numbered in sequence."""

    def __init__(self):
        self._seq, self._session = 0, 0

    def births(self, *metrics, ms=None):
        self._seq, self._session = 0, self._session + 1
        return [
            self._message("NBIRTH/edge", [self._bd_seq()], ms),
            self._message("DBIRTH/edge/plc", metrics, ms),
        ]

    def data(self, *metrics, ms=None, device="plc"):
        return [self._message(f"DDATA/edge/{device}", metrics, ms)]

    def device_death(self):
        return [self._message("DDEATH/edge/plc", [], None)]

    def will(self):
        return [("spBv1.0/plant/NDEATH/edge", self._bd_seq())]

    def _bd_seq(self):
        return metric(field(11, self._session), name="bdSeq", datatype=INT64)

    def _message(self, levels, metrics, ms):
        seq, self._seq = self._seq, (self._seq + 1) % 256
        return f"spBv1.0/plant/{levels}", field(1, ms) + b"".join(metrics) + field(3, seq)
