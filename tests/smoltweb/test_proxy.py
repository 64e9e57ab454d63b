import pytest

from smoltweb.web.proxy import proxy_address, public_address


@pytest.mark.parametrize(
    ("text", "origin"),
    [
        (" ", ""),
        ("HTTPS://Smolts.Example.org/", "https://smolts.example.org"),
        ("https://smolts.example.org:443", "https://smolts.example.org"),
        ("https://smolts.example.org:80", "https://smolts.example.org:80"),
        ("http://[::1]:8000", "http://[::1]:8000"),
    ],
)
def test_the_public_address_is_written_as_a_browser_writes_it(text, origin):
    assert public_address(text) == origin


@pytest.mark.parametrize(
    "text", ["example.org", "https://example.org/smolts", "ftp://example.org", "https://"]
)
def test_an_address_that_the_site_cannot_have_is_refused(text):
    with pytest.raises(SystemExit, match="SMOLTWEB_URL"):
        public_address(text)


@pytest.mark.parametrize("text", ["localhost", "10.0.0.0/8", "10.0.0.1,10.0.0.2"])
def test_a_proxy_that_would_never_be_recognised_is_refused(text):
    with pytest.raises(SystemExit, match="SMOLTWEB_PROXY"):
        proxy_address(text)
