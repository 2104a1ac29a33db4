# One machine for shaftwatch. After an edit, run `shaftwatch check` on this file.
# Only `machine` is required. The config reference (docs/reference/config.md) lists every key.

machine: $machine

# The rate in Hz that the detectors work at. They see up to half of it.
sample_rate: 4096

$source

# The speed helps to tell 1X from other lines, and to name a likely fault.
shaft:
  # rpm: 1900
  # max_rpm: 3000              # with a tachometer, run-ups to this speed are judged too

# With a bearing's geometry or catalogue orders, an alarm can name the race, ball or cage.
# `channels: [NAME]` says which sensors are at it.
bearings:
  # - {name: drive end, balls: 9, ball_diameter: 7.94, pitch_diameter: 39.04}
  # - {name: fan end, bpfo: 3.053, bpfi: 4.947, bsf: 1.994, ftf: 0.382}

# The machine's own vanes, gears and belts, so that their lines are labelled and not blamed.
forcing:
  # - {name: vanes, order: 6}
  # - {name: hum, hz: 100}

# velocity_unit: in/s

# Start with the machine healthy: what it does first becomes the baseline.
learning:
  seconds: 10min               # of steady running, for each speed
  runs: 10                     # run-ups, for the signature

alarms:
  false_alarm_every: 30d       # the budget that the detectors' thresholds follow from
  # Choose `damage` or `change`. With damage, the default, a mere change is an advisory that pages
  # nobody. change is for test rigs, on which every change matters.
  # warn_on: damage

detectors:
  levels:
    # Absolute limits apply from the first second, while learning too. Set them for your machine.
    # A channel can have `limits` of its own.
    limits:
      machine_class: II        # velocity RMS: warning at 2.8 mm/s, danger at 7.1 mm/s
      # peak: {warning: 5, danger: 10}       # in g

# Each machine on one computer needs ports of its own.
publish:
  events: "tcp://127.0.0.1:$events"
  control: "tcp://127.0.0.1:$control"

web:
  listen: "127.0.0.1:$web"     # the live page, /metrics and /healthz

# Who is told of a warning or a danger. `shaftwatch manual messages` shows how to reach a phone.
notify:
  # - {url_file: notify.urls}

# modbus: {listen: "0.0.0.0:5020"}     # read-only, for a PLC; each machine needs its own port
# mqtt: {host: broker.local}

# Baselines, the journal and captures. Without this key, the service and your commands find the
# same folder by themselves, and `shaftwatch check` prints it.
# state_dir: ./state
