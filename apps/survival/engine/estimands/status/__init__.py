"""Whether the data can tell an estimate, and if not, why."""
