import json
import re
import tomllib

import pytest

from tests.compatibility.api_changes import api_breaks
from tests.compatibility.changelog import CHANGELOG, assert_listed, unlisted
from tests.compatibility.command_changes import command_breaks, variable_breaks
from tests.compatibility.keep_interface import keep, kept

SAMPLE = """# Changelog

## 2.0.0

### Breaking changes

| Change | What to do |
|---|---|
| `smoltweb fit --csv` was removed. | Use `--json`. |
| `SMOLTWEB_DEBUG` is no longer read. | Read the log. |
| `Study.revision` was removed. | Compare the fits' digests. |
| `SMOLTWEB_PROXY` is no longer read. | |

### Other changes

| `SMOLTWEB_URL` is no longer read. | Not under the heading. |

## 1.0.0

### Breaking changes

| Change | What to do |
|---|---|
| `SMOLTWEB_HOME` is no longer read. | Of an earlier release. |
"""


@pytest.fixture
def changelog(tmp_path):
    (path := tmp_path / "CHANGELOG.md").write_text(SAMPLE)
    return path


def test_a_listed_break_of_a_command_passes_and_the_one_beside_it_does_not(changelog):
    present = kept("commands.json")
    del present["fit"]["options"]["--csv"], present["histories"]["options"]["--csv"]
    breaks = command_breaks(kept("commands.json"), present)

    assert len(breaks) == 2
    assert unlisted(breaks, changelog) == ["smoltweb histories --csv was removed"]


def test_one_row_lists_a_field_on_all_its_routes_and_no_other_field(changelog):
    present = kept("openapi.json")
    study = present["components"]["schemas"]["Study"]["properties"]
    del study["revision"], study["simulated"]
    breaks = api_breaks(kept("openapi.json"), present)

    assert len(breaks) == 2
    assert unlisted(breaks, changelog) == ["Study.simulated was removed"]


def test_a_row_counts_only_with_a_step_under_the_newest_releases_heading(changelog):
    names = ["SMOLTWEB_DEBUG", "SMOLTWEB_PROXY", "SMOLTWEB_URL", "SMOLTWEB_HOME", "DEBUG"]
    assert unlisted(variable_breaks(names, []), changelog) == variable_breaks(names[1:], [])


def test_an_unlisted_break_fails_with_the_words_to_list():
    with pytest.raises(AssertionError, match=r"(?s)NEVER is no longer read.*CHANGELOG"):
        assert_listed(variable_breaks(["NEVER"], []))


def test_the_kept_copy_takes_only_a_listed_break(changelog, tmp_path):
    for names in (["SMOLTWEB_DEBUG", "SMOLTWEB_URL"], ["SMOLTWEB_URL"]):
        keep({"variables.json": (names, variable_breaks)}, tmp_path, changelog)
    with pytest.raises(SystemExit, match="SMOLTWEB_URL is no longer read"):
        keep({"variables.json": ([], variable_breaks)}, tmp_path, changelog)
    assert json.loads((tmp_path / "variables.json").read_text()) == ["SMOLTWEB_URL"]


def test_this_release_has_a_section_and_every_release_an_upgrade_step():
    version = tomllib.loads(CHANGELOG.with_name("pyproject.toml").read_text())["project"]["version"]
    *later, first = re.split(r"^## ", CHANGELOG.read_text(encoding="utf-8"), flags=re.MULTILINE)[1:]

    assert version in [release.split()[0] for release in (*later, first)]
    assert all("\n### Upgrading\n" in release for release in later)
