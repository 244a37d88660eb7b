"""Where results go: files, InfluxDB, the broker, and those who are told of alerts."""
