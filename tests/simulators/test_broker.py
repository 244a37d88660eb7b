import socket

from simulators.broker import embedded_broker


def test_a_client_that_asks_for_mqtt_5_is_refused_so_that_it_can_fall_back():
    properties = b"\x05\x11\xff\xff\xff\xff"  # a session that never expires
    body = b"\x00\x04MQTT\x05\x00\x00\x1e" + properties + b"\x00\x01a"
    with embedded_broker() as port, socket.create_connection(("127.0.0.1", port), 60) as client:
        client.sendall(bytes([0x10, len(body)]) + body)
        assert client.recv(9) == bytes([0x20, 2, 0, 1])  # CONNACK: unacceptable protocol version
