"""Where readings come from: MQTT payloads, recorded logs and databases."""
