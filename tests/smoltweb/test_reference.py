import pytest
from django.conf import settings

from smoltweb import reference
from smoltweb.settings.environment import VARIABLES, positive_number
from tests.compatibility.command_changes import present_variables, variables_in

READ_BY_LIBRARIES = {"AWS_SESSION_TOKEN", "DJANGO_SUPERUSER_PASSWORD"}


def test_the_pages_are_as_the_code_would_write_them():
    for path, text in reference.pages().items():
        assert (settings.MANUAL_DIR / path).read_text(encoding="utf-8") == text, "Run `make reference`."


def test_the_variables_described_are_those_that_are_read():
    assert set(VARIABLES) == {*present_variables(), *READ_BY_LIBRARIES}


@pytest.mark.parametrize(
    "source", ['os.environ["NEW"]', 'os.environ.get("NEW", "1")', 'os.getenv("NEW")', 'switched_on("NEW")']
)
def test_a_variable_is_found_however_it_is_read(source):
    assert variables_in(source) == {"NEW"}


def test_a_bad_number_is_refused_with_the_default_that_the_page_gives(monkeypatch):
    monkeypatch.setenv("SMOLTWEB_QUEUED_FITS", "many")
    with pytest.raises(SystemExit, match="leave it out for 100"):
        positive_number("SMOLTWEB_QUEUED_FITS")
    assert "| `SMOLTWEB_QUEUED_FITS` | 100 |" in reference.pages()["reference/settings.md"]
