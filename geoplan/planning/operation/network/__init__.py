"""Sleep in the model that `coverage` uses: a quick search on nodes, and the judge of each set."""
