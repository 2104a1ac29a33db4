# Example alerts. The daemon has already applied its own delays and hysteresis, so the rules on
# vibration wait no further. One failure raises many alarms; `shaftwatch_condition` pages once.

groups:
  - name: shaftwatch-machine
    rules:
      - alert: VibrationDanger
        expr: shaftwatch_condition{condition="danger"} == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.machine }} vibrates grossly, or over an absolute limit: act"

      - alert: VibrationWarning
        expr: shaftwatch_condition{condition="warning"} == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.machine }} is lastingly unlike its baseline: look at it"

      # It fires again each time that the incident has news, until somebody acknowledges that.
      - alert: IncidentNotAcknowledged
        expr: shaftwatch_incident{state="raised"} == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Nobody has acknowledged the {{ $labels.severity }} on {{ $labels.machine }}"

      - alert: DangerShelved
        expr: shaftwatch_shelved_alarms{severity="danger"} > 0
        for: 1d
        labels: {severity: warning}
        annotations:
          summary: "A danger on {{ $labels.machine }} has been shelved for a day"

  - name: shaftwatch-monitor
    rules:
      - alert: ShaftwatchDown
        expr: up{job="shaftwatch"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The daemon at {{ $labels.instance }} does not answer"

      - alert: ShaftwatchBlind
        expr: shaftwatch_healthy == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No signal of {{ $labels.machine }} is being monitored"

      - alert: ShaftwatchFault
        expr: shaftwatch_alarm{severity="fault", state!="shelved"} == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.machine }} has a {{ $labels.detector }} fault ({{ $labels.channel }})"

      # A stopped rig is not judged either, and that is no news. Keep this above `learning.seconds`.
      - alert: ShaftwatchNotJudging
        expr: shaftwatch_judged == 0 and ignoring (state) shaftwatch_state{state="steady"} == 1
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.machine }} has run for an hour without being judged"

      - alert: ShaftwatchLosingSignal
        expr: rate(shaftwatch_gap_seconds_total[15m]) > 0.01
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.machine }} loses {{ $value | humanizePercentage }} of its signal"

      - alert: ShaftwatchLagging
        expr: max without (detector) (shaftwatch_lag_seconds) > 5
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The detectors of {{ $labels.machine }} are {{ $value | humanizeDuration }} behind"
