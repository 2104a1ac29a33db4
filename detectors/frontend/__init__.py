"""The front end: what every tick passes before any detector sees it.

`health` cleans and grades the samples, and `frames` takes their spectrum. `speed` gets the shaft's
speed from the `tachometer`, or from how the `lines` among the spectrum's `peaks` have moved, with
`harmonics` to say which speed that is. `operating` joins this with the level into the `state`:
stopped, changing speed or running. `orders` then takes spectra against shaft angle.
"""
