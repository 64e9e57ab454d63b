"""The chance that a tag still works at its age, from a test of spare tags."""
