"""Areas that are too large to hold or to search whole: their overview, tiles and regions."""
