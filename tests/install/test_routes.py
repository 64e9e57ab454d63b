"""Each way to install gives a command that does the whole job."""

import json
import re
import subprocess
from urllib.parse import urljoin

import pytest

from tests.conftest import ROOT
from tests.install.installation import IMPORT_EVERYTHING, InstalledSite
from tests.system.studies import heard, survivals

GIT = f"git+{ROOT.as_uri()}"


@pytest.fixture(scope="module", params=["wheel", "git"])
def site(request, installation, wheel):
    """The git route installs the last commit, and not the changes since."""
    installation.install(wheel if request.param == "wheel" else GIT)
    site = InstalledSite(installation, request.param)
    site.load_made_up()
    yield site
    site.stop()


def compiled(site):
    return {path: path.stat().st_mtime_ns for path in (site.home / "cache/numba").rglob("*.code")}


def test_it_loads_fits_and_reports_and_compiles_only_once(installation, wheel, first_fit):
    installation.install(wheel)
    site, first = first_fit
    assert heard(site.json("histories", "made-up")) == {"A": 60, "B": 60, "C": 39}

    assert first.returncode == 0, first.stderr
    assert "g++" not in first.stderr
    assert survivals(json.loads(first.stdout))["Trap", "A"]["estimate"] == pytest.approx(0.8, abs=0.03)
    after_first = compiled(site)
    assert any("density" in path.name for path in after_first)
    site.run("fit", "made-up")
    assert compiled(site) == after_first

    site.run("report", "made-up", "report.html")
    report = (site.folder / "report.html").read_text()
    assert "plotly.js v" in report
    assert "Trap" in report


def test_every_module_imports_with_only_the_declared_dependencies(site, installation):
    done = site.attempt(["python", "-c", IMPORT_EVERYTHING])
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(installation.venv))
    assert "No module named 'pytest'" in site.attempt(["python", "-c", "import pytest"]).stderr


def test_it_serves_pages_with_their_files_and_runs_a_worker(site):
    site.serve()
    with site.signed_in() as browser:
        files = set()
        for page in ("", "studies/made-up/", "admin/", "manual/", "manual/guide/results/", "api/v1/docs/"):
            reply = browser.get(f"{site.address}/{page}", allow_redirects=False)
            assert reply.status_code == 200, (page, site.log)
            files.update(re.findall(r'"(/static/[^"]+|/manual/[^"]+\.png)"', reply.text))
        for part in ("site.css", "figures.js", "htmx", "unfold", "swagger-ui", ".png"):
            assert any(part in file for file in files), part
        files.add("/static/plotly/plotly.min.js")  # which figures.js fetches
        assert [file for file in files if not browser.get(urljoin(site.address, file)).ok] == []

    upload = site.queue("studies/made-up/uploads/", files={"file": ("spare.csv", "station,line\nA2,A\n")})
    assert site.succeeded(upload)["report"]["new"] == 1
    assert site.stop() == [0]
    assert "Traceback" not in site.log


def test_git_installs_the_files_of_the_last_commit_as_a_wheel_has_them(installation):
    """So the wheel's fit stands for both, and the model need not be compiled again."""
    installation.install(GIT)
    [packages] = installation.venv.glob("lib/python*/site-packages")
    listing = subprocess.check_output(
        ["git", "ls-tree", "-r", "HEAD", "apps", "smoltweb"], cwd=ROOT, text=True
    )
    _, _, digests, paths = zip(*map(str.split, listing.splitlines()), strict=True)
    installed = subprocess.check_output(["git", "hash-object", *paths], cwd=packages, text=True)
    assert tuple(installed.split()) == digests
