"""A project turned into the engine's inputs: area, cells, demand, links, places and equipment."""
