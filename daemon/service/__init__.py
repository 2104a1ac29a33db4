"""The live daemon: source, pipeline, storage and bus put together, and run as a service."""
