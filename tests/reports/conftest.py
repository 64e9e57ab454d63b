import pytest
from django.core.cache import cache


@pytest.fixture(autouse=True)
def _empty_cache():
    """Studies in different tests can share a key and a revision, as real ones never do."""
    cache.clear()
