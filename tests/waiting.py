import time

# Only so that a fault cannot hang the suite. The first fit after an install compiles the model.
PATIENCE_SECONDS = 300


def wait_for(condition):
    """Its first value that is true."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.05)
    return value
