class Refusal(Exception):
    """Input that cannot be used. The message is for the user: what, where, and the remedy."""


class Busy(Refusal):
    """Nothing is wrong with the input, and the same request can succeed later."""

    retry_seconds = 30
