"""Compiled code that reaches into Numba and nutpie: the first place to look after an upgrade."""
