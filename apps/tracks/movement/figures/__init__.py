"""Each figure is drawn from its table, so that the two cannot differ."""
