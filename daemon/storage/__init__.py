"""What the state folder keeps.

The `journal`, the `baselines`, the `trends`, the `captures` and the `daily` waveforms each have a
module, and `folder` holds the lock and the format number. All write through `files`, so that
neither a crash nor a full disk loses what was there.
"""
