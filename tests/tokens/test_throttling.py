from concurrent.futures import ThreadPoolExecutor

import pytest
from django.core.cache import cache

from apps.accounts import tallies
from tests.tokens.conftest import holding

STUDIES = "/api/v1/studies/"


@pytest.fixture
def clock(monkeypatch, settings):
    """Two requests a minute, by a clock that the test moves."""
    settings.API_REQUESTS_PER_MINUTE, now = 2, [0]
    monkeypatch.setattr(tallies, "monotonic", lambda: now[0])
    return now


def three(client, path=STUDIES, **options):
    return [client.get(path, **options).status_code for _ in range(3)]


def test_the_default_allows_at_least_1200_a_minute(settings):
    assert settings.API_REQUESTS_PER_MINUTE >= 1200


def test_each_token_has_its_own_minute_and_is_told_when_it_ends(script_of, clock):
    script = script_of("crew")
    assert three(script) == three(script_of("crew")) == [200, 200, 429]

    clock[0] = 45
    cache.clear()
    refused = script.get(STUDIES)
    assert refused["Retry-After"] == "15"
    assert refused.json()["detail"] == (
        "This token has made its 2 requests for this minute, so nothing was done. Try again in 15 seconds."
    )
    clock[0] = 60
    assert three(script) == [200, 200, 429]


def test_a_users_browsers_share_a_count_which_does_not_stop_pages(browser_as, clock):
    assert three(browser_as("crew")) == three(browser_as("viewer")) == [200, 200, 429]
    assert three(browser_as("crew")) == [429] * 3
    assert three(browser_as("crew"), "/") == [200] * 3


def test_strangers_and_wrong_tokens_count_by_address_and_stop_no_good_token(client, script_of, clock):
    assert three(holding("wrong")) == [401, 401, 429]
    assert three(client, headers={"X-Forwarded-For": "192.0.2.1"}) == [429] * 3
    assert three(client, "/api/v1/schema/") == three(client, "/api/v1/docs/") == [429] * 3
    assert three(client, REMOTE_ADDR="127.0.0.2") == [401, 401, 429]
    assert three(script_of("crew")) == [200, 200, 429]
    assert three(client, "/healthz") == [200] * 3


def test_threads_get_exactly_the_turns_that_there_are(clock):
    with ThreadPoolExecutor(8) as pool:
        waits = list(pool.map(lambda _: tallies.tally.take("one", 1200), range(2000)))
    assert waits.count(0) == 1200
