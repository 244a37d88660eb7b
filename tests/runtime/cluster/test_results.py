from contextlib import closing

from confluent_kafka import Producer
from msgspec import msgpack

from monitor.runtime.cluster import results
from monitor.runtime.cluster.kafka import connect
from monitor.runtime.cluster.results import ResultQueue, pack
from tests.runtime.cluster.rig import write_plant
from tests.support import wait_for


def test_records_are_packed_in_order_into_messages_that_kafka_takes():
    records = [bytes([n]) * 30_000 for n in range(100)]
    messages = list(pack(records))
    assert max(map(len, messages)) < 1_000_000
    assert [record for message in messages for record in msgpack.decode(message)] == records
    assert list(pack([])) == []


def test_the_next_worker_gets_what_the_last_one_has_not_delivered(tmp_path, tansu, monkeypatch):
    monkeypatch.setattr(results, "_STAY_S", 0)
    kafka = connect(write_plant(tmp_path, kafka=tansu.address))
    producer = Producer(kafka.settings)
    for name, records in (("hook", [b"a"]), ("other", [b"x"]), ("hook", [b"b", b"c"])):
        producer.produce(kafka.results, next(pack(records)), name, 0)
    producer.flush()

    def waiting(queue):
        return [record for _, record in queue.peek("hook", 10)]

    with closing(ResultQueue(kafka, "hook", list)) as queue:
        wait_for(lambda: queue.peek("hook", 1), "the first record")
        assert [queue.peek("hook", 1) for _ in range(5)] == [[(1, b"a")]] * 5  # as in an outage
        wait_for(lambda: waiting(queue) == [b"a", b"b", b"c"], "the hook's records")
        queue.remove("hook", queue.peek("hook", 2)[-1][0])
        assert waiting(queue) == [b"c"]
    with closing(ResultQueue(kafka, "hook", list)) as queue:
        assert wait_for(lambda: waiting(queue), "the rest") == [b"b", b"c"]  # they share a message
