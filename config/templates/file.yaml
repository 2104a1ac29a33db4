# A recording, played in real time. `shaftwatch replay` reads one at full speed.
source:
  kind: file
  path: recording.wav          # a file or a folder, starting from the folder of this config
  # rate: 20480                # for a file that does not state its own
  # columns: [1, 2]            # the signals to play: names, or positions from 1
  # loop: true

# In the order of the signals. `scale` is the g of one raw unit: 1 for samples in g.
channels:
  - {name: motor, role: reference, scale: 1}
  - {name: pedestal, role: measurement, scale: 1}
  # - {name: key, role: tachometer, pulses_per_turn: 1}
