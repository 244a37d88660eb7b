"""The fields of Sparkplug's protobuf payload that the monitor reads, and the numbers in them."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from monitor.sources.json_limits import MAX_CONTAINERS
from monitor.sources.messages import UnusableError

# Field numbers are the specification's. Protobuf passes over the fields that are left out.
_SCHEMA = {
    "Payload": {
        1: "uint64 timestamp",
        2: "repeated Metric metrics",
        3: "uint64 seq",
        4: "bytes uuid",
    },
    "Metric": {
        1: "bytes name",
        2: "uint64 alias",
        3: "uint64 timestamp",
        4: "uint32 datatype",
        7: "bool is_null",
        9: "Properties properties",
        10: "uint32 int_value",
        11: "uint64 long_value",
        12: "float float_value",
        13: "double double_value",
        14: "bool boolean_value",
        15: "bytes string_value",
        18: "Template template_value",
    },
    "Template": {2: "repeated Metric metrics"},
    "Properties": {1: "repeated bytes keys", 2: "repeated Property values"},
    "Property": {3: "uint32 int_value"},
}
_METRIC_TAG = b"\x12"
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}
_BOOLEAN = 11
_GOOD_QUALITY = range(192, 256)


def parse_payload(payload: bytes) -> Any:
    from google.protobuf.message import DecodeError

    if payload.count(_METRIC_TAG) > MAX_CONTAINERS:
        raise UnusableError("too large", f"it holds over {MAX_CONTAINERS:,} metrics. Split it.")
    try:
        message = _payload_type().FromString(payload)
    except DecodeError:
        raise UnusableError("malformed", "it is not a Sparkplug B payload.") from None
    if message.uuid == b"SPBV1.0_COMPRESSED":
        raise UnusableError("malformed", "it is compressed. Switch that off on the gateway.")
    return message


def rebirth_request(time_ms: int) -> bytes:
    message = _payload_type()(timestamp=time_ms)
    message.metrics.add(
        name=b"Node Control/Rebirth", timestamp=time_ms, datatype=_BOOLEAN, boolean_value=True
    )
    return bytes(message.SerializeToString())


def name_of(metric: Any) -> str:
    return str(metric.name.decode(errors="replace"))


def members(name: str, metric: Any, time_ms: int) -> Iterator[tuple[str, Any, int]]:
    """The metric itself, or a template's members as `template/member`, each with its time."""
    time_ms = metric.timestamp or time_ms
    if not metric.HasField("template_value"):
        yield name, metric, time_ms
    for member in metric.template_value.metrics:
        yield from members(f"{name}/{name_of(member)}", member, time_ms)


def raw_value(name: str, metric: Any, datatype: int) -> float | bytes | None:
    """None where it is null. An integer travels without its sign, which `datatype` restores."""
    field = metric.WhichOneof("value")
    if field is None or metric.is_null:
        return None
    properties = metric.properties
    for key, quality in zip(properties.keys, properties.values, strict=False):
        if key == b"Quality" and quality.int_value not in _GOOD_QUALITY:
            raise UnusableError("bad value", f"the quality of {name!r} is {quality.int_value}.")
    value: float | bytes = getattr(metric, field)
    if type(value) is not int:
        return value
    if not datatype:
        raise UnusableError("no birth", f"no birth has told the type of {name!r}.")
    if bits := _SIGNED_BITS.get(datatype):
        half = 1 << bits - 1
        return (value + half) % (2 * half) - half
    return value


@cache
def _payload_type() -> Any:
    """Built at run time: generated code would tie us to one version of protobuf."""
    from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

    kinds = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto")
    for type_name, fields in _SCHEMA.items():
        message = file.message_type.add(name=type_name)
        for number, declaration in fields.items():
            *repeated, kind, name = declaration.split()
            label = kinds.LABEL_REPEATED if repeated else kinds.LABEL_OPTIONAL
            field = message.field.add(name=name, number=number, label=label)
            if kind in _SCHEMA:
                field.type, field.type_name = kinds.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = getattr(kinds, f"TYPE_{kind.upper()}")
            if name.endswith("_value"):
                field.oneof_index = 0
        if any(field.HasField("oneof_index") for field in message.field):
            message.oneof_decl.add(name="value")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))
