"""Getting samples: sources, recordings and the ring buffer."""
