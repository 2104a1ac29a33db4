# The built-in simulated rig, which gives its samples in g.
source:
  kind: simulator
  seed: 0
  rpm: 1900
  faults:
    # - {kind: outer_race, at: 12min, ramp: 1min}

channels:
  - {name: motor, role: reference}
  - {name: pedestal, role: measurement}
  # - {name: key, role: tachometer, pulses_per_turn: 1}
