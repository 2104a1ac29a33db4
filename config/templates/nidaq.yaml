# `shaftwatch check --probe` reads a few seconds from the device and says what it sees.
source:
  kind: nidaq
  # One input for each channel. Take the sensitivity, in mV/g, from the sensor's calibration sheet.
  inputs:
    - {physical: cDAQ1Mod1/ai0, type: iepe, sensitivity: 100}
    - {physical: cDAQ1Mod1/ai1, type: iepe, sensitivity: 100}
    # - {physical: cDAQ1Mod1/ai2, type: voltage}       # the tachometer
  # A voltage input of a USB-6009 or 621x that is wired to ground needs `terminal: rse`.
  # server: rig-pc:31763       # an NI gRPC Device Server, in place of a local driver

# In the order of `inputs`. IEPE inputs come in g; a voltage input needs a `scale` in g per volt.
channels:
  - {name: motor, role: reference}
  - {name: pedestal, role: measurement}
  # - {name: key, role: tachometer, pulses_per_turn: 1}
