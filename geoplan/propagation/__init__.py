"""Path loss, antennas and shadowing: arrays in, arrays out."""
