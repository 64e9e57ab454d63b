"""Each way to install gives a command that does the whole job."""

import json
import re
from urllib.parse import urljoin

import pytest

from tests.conftest import ROOT
from tests.faults.servers import free_port
from tests.install.installation import InstalledSite
from tests.system.sites import PASSWORD, USER, direct_session
from tests.system.studies import MADE_UP, heard, survivals
from tests.waiting import wait_for

IMPORT_EVERYTHING = """
import importlib, importlib.metadata, smoltweb.wsgi, smoltweb.urls
for file in importlib.metadata.files("smoltweb"):
    if file.suffix == ".py" and file.stem != "__main__":
        importlib.import_module(".".join(file.with_suffix("").parts).removesuffix(".__init__"))
print(smoltweb.__file__)
"""


@pytest.fixture(scope="module", params=["wheel", "git"])
def site(request, installation, wheel):
    """The git route installs the last commit, and not the changes since."""
    installation.install(wheel if request.param == "wheel" else f"git+{ROOT.as_uri()}")
    site = InstalledSite(installation, request.param)
    (site.folder / "field files").mkdir()
    for name, text in MADE_UP.items():
        (site.folder / "field files" / name).write_text(text)
    site.run("load", "made-up", "field files", "--timezone", "Europe/London")
    yield site
    site.stop()


def compiled(site):
    return {path: path.stat().st_mtime_ns for path in (site.home / "cache/numba").rglob("*.code")}


def test_every_module_imports_with_only_the_declared_dependencies(site, installation):
    done = site.attempt(["python", "-c", IMPORT_EVERYTHING])
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(installation.venv))
    assert "No module named 'pytest'" in site.attempt(["python", "-c", "import pytest"]).stderr


def test_it_loads_fits_and_reports_and_compiles_only_once(site):
    assert heard(site.json("histories", "made-up")) == {"A": 60, "B": 60, "C": 39}

    first = site.attempt(["smoltweb", "fit", "made-up", "--json"])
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


def test_it_serves_pages_with_their_files_and_runs_a_worker(site):
    site.add_user()
    port = free_port()
    site.address = f"http://127.0.0.1:{port}"
    site.server = site.launch(["smoltweb", "serve", "--port", str(port)])
    wait_for(lambda: site.address in site.printed or not site.is_serving)
    assert site.is_serving, site.log

    with direct_session() as browser:
        browser.get(sign_in := f"{site.address}/accounts/login/")
        form = {"username": USER, "password": PASSWORD, "csrfmiddlewaretoken": browser.cookies["csrftoken"]}
        browser.post(sign_in, form)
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
