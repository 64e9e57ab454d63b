"""How fish moved: each module makes one table, or two, from the chosen fish."""
