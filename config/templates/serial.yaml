# `shaftwatch check --probe` reads a few seconds from the board and says what it sees.
source:
  kind: serial
  port: /dev/ttyACM0           # a name under /dev/serial/by-id/ survives replugging; or COM3
  baud: 921600
  format: text                 # one line of numbers for each sample; or binary, or framed
  # rate: 3200                 # what the board sends, if that is not sample_rate
  # start: "start\n"           # for a board that waits for a command

# In the order of the board's values. `scale` is the g of one raw unit: 0.001 for mg.
channels:
  - {name: motor, role: reference, scale: 0.001}
  - {name: pedestal, role: measurement, scale: 0.001}
  # - {name: key, role: tachometer, pulses_per_turn: 1}
