"""One baseline over speed and load: what is expected of the machine where it runs now.

The healthy signal is cut into `segments` of a few seconds, each with its speed and its spectra.
`classes` sorts them by load. A `profile` holds them all, and leaves out those with a knock. For the
present speed and load, `neighbours` picks the nearest segments, `rescaling` takes their spectra to
that speed, and `variation` adds what the lines did at all others. `expectation` turns this into the
usual levels and their `tolerances`, with `spectra` and `bands` doing so for lines and for broad
bands. `comparison` then holds each frame against that, and keeps `averages` of the ratios. The
detectors judge those, or their `excess` over the tolerances.
"""
