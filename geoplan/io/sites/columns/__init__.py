"""What the columns of a site table mean: by their names, and by their values."""
