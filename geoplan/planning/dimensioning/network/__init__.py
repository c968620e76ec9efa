"""The cheapest network that carries a demand under interference, load and shared carriers."""
