"""Reports: one HTML file with its data, its plotting code and the chart library inside.

`replay_summary`, `baseline_views` and `analysis` gather what each kind of report shows, with
`snapshots` of the detectors, and `document` packs it.
"""
