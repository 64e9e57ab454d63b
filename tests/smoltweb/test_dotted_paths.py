"""A path that is written as a string breaks unseen when its module moves."""

import re
from importlib.util import find_spec
from pkgutil import resolve_name

from tests.conftest import ROOT

SOURCES = ("apps", "smoltweb", "benchmarks", "templates", "static", "docs", "pyproject.toml", "Dockerfile")
DOTTED = re.compile(r"(?<![\w./-])(?:apps|smoltweb|benchmarks)(?:\.[A-Za-z_]\w*)+(?::[A-Za-z_]\w*)?")
FILE = re.compile(r"(?<![\w./-])(?:apps|smoltweb|benchmarks)(?:/\w+)+\.py\b")
# Django's registry of apps; and the names of the task, a codec's error handler, files and hosts.
NO_MODULE = re.compile(r"apps\.(get_\w+|py)|smoltweb\.(run_job|mark|sqlite3|example|env|service|dump)\b.*")


def written(pattern):
    found = {}
    for source in SOURCES:
        for path in [ROOT / source, *(ROOT / source).rglob("*")]:
            if path.is_file() and path.suffix not in (".pyc", ".png", ".nbi", ".nbc"):
                found |= dict.fromkeys(pattern.findall(path.read_text()), str(path.relative_to(ROOT)))
    return found


def resolves(name):
    try:
        resolve_name(name)
    except (ImportError, AttributeError):
        return False
    return True


def test_every_dotted_path_imports():
    names = {name: place for name, place in written(DOTTED).items() if not NO_MODULE.fullmatch(name)}

    assert {"smoltweb.cli:main", "smoltweb.settings"} <= names.keys()
    assert {name: place for name, place in names.items() if not resolves(name)} == {}
    assert find_spec("apps.survival.engine.__main__")


def test_every_source_file_that_is_named_exists():
    assert {name: place for name, place in written(FILE).items() if not (ROOT / name).is_file()} == {}
