"""Variables that are taken on the day that a fish enters a reach, or passes a line."""
