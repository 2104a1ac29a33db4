"""The methods. Numbers go in and findings come out: no I/O, no threads and no clock."""
