"""One-time steps from what release 0.2.0 stored, for migrations and for archives of version 1.

Released migrations import these modules, so they must stay where they are.
"""
