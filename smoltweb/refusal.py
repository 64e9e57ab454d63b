class Refusal(Exception):
    """Input that cannot be used. The message is for the user: what, where, and the remedy."""
