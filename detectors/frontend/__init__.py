"""The front end: what every tick passes before any detector sees it.

`health` cleans and grades the samples, and `frames` takes their spectrum. The shaft's speed comes
from a `speed_sensor`, such as a `tachometer`. With none, `speed` finds it by matching a `template`
to the spectrum's `peaks`, with `harmonics` to say which speed the template has. `operating`
joins it with the level into the `state`: stopped, changing speed or running. `orders` then takes
spectra against shaft angle. The `analyser` wires the two kinds of spectrum together.
"""
