"""The front end: what every tick passes before any detector sees it.

`health` cleans and grades the samples. `tachometer` and `lines` measure the shaft's speed, from
pulses or from the vibration, and `harmonics` says which speed a set of lines belongs to. `frames`
takes spectra against time and `orders` against shaft angle. `state` decides whether the machine is
stopped, changing speed or running.
"""
