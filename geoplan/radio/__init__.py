"""Links, the signal field and network metrics: arrays in, arrays out."""
