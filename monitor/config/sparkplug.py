"""A signal's `topic` where it names a Sparkplug B edge node or device."""

import re
from typing import NamedTuple

from monitor.errors import InputError

NAMESPACE = "spBv1.0/"
_DATA_TOPIC = re.compile(r"spBv1\.0/([^/]+)/(?:NDATA/([^/]+)|DDATA/([^/]+)/([^/]+))")


class Address(NamedTuple):
    group: str
    node: str
    device: str
    """Empty for the metrics of the edge node itself."""


def sparkplug_address(topic: str | None) -> Address | None:
    """Who publishes data on `topic`, or None where it is not Sparkplug's.

    >>> sparkplug_address("spBv1.0/plant/DDATA/edge/plc")
    Address(group='plant', node='edge', device='plc')
    """
    if topic is None or not topic.startswith(NAMESPACE):
        return None
    if match := _DATA_TOPIC.fullmatch(topic):
        return Address(match[1], match[2] or match[3], match[4] or "")
    raise InputError(
        'a Sparkplug topic is "spBv1.0/GROUP/DDATA/NODE/DEVICE" or "spBv1.0/GROUP/NDATA/NODE". '
        "Births and deaths are found from that."
    )
