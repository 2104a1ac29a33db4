"""Events out and commands in: ZeroMQ, its client, and MQTT."""
