"""The machine as Modbus registers: `registers` is the map, and `server` serves it."""
