"""The cheapest set of cells that carries a demand (Zhao, Wang, Wang and Wu)."""
