"""NI-DAQmx devices, through a local driver or NI's gRPC Device Server.

`source` opens the task and reads it, `remote` connects where the device is on another computer,
`flags` asks the device about its sensors, and `errors` puts NI's codes into words.
"""
