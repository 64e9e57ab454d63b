"""The lower bounds in pyproject.toml are true: a site on those very versions uses each library."""

import json
import tomllib
from contextlib import ExitStack

import pytest
from django.db.migrations.loader import MigrationLoader
from packaging.requirements import Requirement
from packaging.version import Version

from tests.compatibility.api_changes import api_breaks, present_schema
from tests.conftest import ROOT
from tests.faults.object_store import ObjectStore
from tests.faults.servers import PostgreSQL, Redis
from tests.ingest.packing import workbook
from tests.install.installation import IMPORT_EVERYTHING, LOWEST, Installation, InstalledSite
from tests.system.studies import MADE_UP, survivals

FITS = "studies/made-up/fits/"


@pytest.fixture(scope="module")
def lowest(wheel):
    with Installation.made(*LOWEST) as installation:
        installation.install(wheel, options=["--no-deps"])
        yield installation


@pytest.fixture(scope="module")
def site(lowest):
    """On PostgreSQL, Redis and an object store, with a workbook and a sheet in a legacy code page."""
    with ExitStack() as running:
        patch = running.enter_context(pytest.MonkeyPatch.context())
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("no_proxy", "127.0.0.1")
        database, broker, store = (
            running.enter_context(server.running()) for server in (PostgreSQL, Redis, ObjectStore)
        )
        site = InstalledSite(lowest, "site")
        site.variables |= {"DATABASE_URL": database.url, "REDIS_URL": broker.url, **store.variables}
        running.callback(site.stop)
        site.serve()
        files = dict(MADE_UP)
        files["fish.xlsx"] = workbook(fish=files.pop("fish.csv"))
        files["stations.csv"] += "Ålfjärd,A\n"
        files["stations.csv"] = files["stations.csv"].encode("cp1252")
        site.upload_study("made-up", files, "Europe/London")
        yield site
        assert "Traceback" not in site.log


def test_each_library_is_at_its_bound(lowest):
    if not (lowest.venv / "lib/python3.11").exists():
        pytest.skip("only the oldest Python has a wheel of every lower bound")
    requirements = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    bounds = {
        requirement.name: min(Version(each.version) for each in requirement.specifier)
        for requirement in map(Requirement, requirements)
    }
    installed = lowest.versions()
    assert {name: Version(installed[name]) for name in bounds} == bounds


def test_every_module_imports(lowest):
    done = InstalledSite(lowest, "imports").attempt(["python", "-c", IMPORT_EVERYTHING])
    assert done.returncode == 0, done.stderr


def test_the_migrations_are_those_of_the_locked_versions(site):
    """A site refuses a database, or a backup, that has one which it lacks."""
    applied = {line.split()[1] for line in site.run("showmigrations", "--plan").splitlines()}
    assert applied == set(map(".".join, MigrationLoader(None).graph.nodes))


def test_the_api_schema_offers_all_that_the_locked_one_does(site):
    # On SQLite, like the locked one: the ranges of integers differ between databases.
    schema = site.run("spectacular", "--format", "openapi-json", DATABASE_URL="")
    assert api_breaks(present_schema(), json.loads(schema)) == []


def test_a_worker_has_read_the_workbook_and_the_legacy_code_page(site):
    assert site.get("studies/made-up/fish/")["count"] == 100
    assert "Ålfjärd" in [each["name"] for each in site.get("studies/made-up/stations/")["results"]]


@pytest.mark.parametrize(
    ("page", "words"),
    [
        ("studies/made-up/", "made-up"),
        ("admin/studies/fish/?q=F100", "/fish/100/change/"),
        ("admin/studies/fish/1/change/", "F1"),
        ("admin/studies/fish/history/", "F100"),
        ("admin/studies/fish/1/history/", "F1"),
        ("admin/changes/made-up/", "fish.xlsx"),
        ("manual/reference/commands/", "<table>"),
        ("api/v1/schema/", "/api/v1/studies/{slug}/fits/"),
        ("static/plotly/plotly.min.js", "plotly.js v"),
    ],
)
def test_a_page_opens(site, page, words):
    with site.signed_in() as browser:
        reply = browser.get(f"{site.address}/{page}", allow_redirects=False)
    assert reply.status_code == 200, site.log
    assert words in reply.text


@pytest.mark.parametrize("method", ["ml", "bayes"])
def test_a_worker_fits_and_the_report_draws_it(site, method):
    path = site.queue(FITS, json={"spec": {"method": method}})
    fit = site.succeeded(path)
    assert survivals(fit["result"])["Trap", "A"]["estimate"] == pytest.approx(0.8, abs=0.03)
    if method == "bayes":
        assert site.api("GET", f"{path}posterior.nc").content.startswith(b"\x89HDF")

    site.run("report", "made-up", "report.html", "--fit", str(fit["id"]))
    assert "plotly.js v" in (site.folder / "report.html").read_text()
    assert f"\n    {fit['id']}  " in site.run("fits", "made-up")
