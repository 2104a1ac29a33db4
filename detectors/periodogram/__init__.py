"""What `spectrum` and `wavelet` share.

Both judge each channel's periodograms in two forms. `detector` is their base class, which fits a
model for each channel and turns its evidence into readings, and `figures` has their shared
arithmetic.
"""
