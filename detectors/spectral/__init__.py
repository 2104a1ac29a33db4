"""What `spectrum` and `wavelet` share."""
