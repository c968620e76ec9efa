"""Which cells can sleep at each step of a traffic profile."""
