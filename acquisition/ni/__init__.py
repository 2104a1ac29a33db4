"""NI-DAQmx devices, through a local driver or NI's gRPC Device Server."""
