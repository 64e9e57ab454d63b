"""The breaks that CHANGELOG.md announces for its newest release."""

import re
from pathlib import Path

CHANGELOG = Path(__file__).parents[2] / "CHANGELOG.md"
ADVICE = 'Undo these, or give each a row, word for word, under "Breaking changes" in CHANGELOG.md.'


def unlisted(breaks, changelog=CHANGELOG):
    """A row lists a break if its first cell says just that, code marks aside, and its second gives a step."""
    newest = re.split(r"^## ", changelog.read_text(encoding="utf-8"), flags=re.MULTILINE)[1]
    section = newest.partition("\n### Breaking changes\n")[2].partition("\n#")[0]
    rows = re.findall(r"^\| (.+?) \| *[^|\s].* \|$", section, flags=re.MULTILINE)
    listed = {row.replace("`", "").removesuffix(".") for row in rows}
    return [each for each in breaks if each not in listed]


def assert_listed(breaks):
    missing = unlisted(breaks)
    assert not missing, "\n".join([*missing, ADVICE])
