import errno
import os

import pytest
from django.core.management import CommandError, call_command

from apps.survival.fits.creating import create_fit
from tests.reports.report.conftest import ML, words

PAGE, API = "/studies/bush/report/", "/api/v1/studies/bush/report.html"


@pytest.fixture
def out(tmp_path_factory):
    path = tmp_path_factory.mktemp("out") / "report.html"
    path.write_text("the old report")
    return path


def test_the_command_reports_the_current_fit_or_the_one_named(stocked, finished, out):
    first, _ = finished(name="First"), finished(name="Second")
    call_command("report", "bush", out)
    assert "“Second”" in words(out.read_text(), "header")
    call_command("report", "bush", out, fit=str(first.pk))
    assert "“First”" in words(out.read_text(), "header") and [*out.parent.iterdir()] == [out]


def test_a_bad_fit_is_refused_and_the_old_file_kept(stocked, out):
    waiting = create_fit(stocked, ML)
    for fit, message in [("x", "has no fit"), ("9" * 30, "has no fit"), (str(waiting.pk), "is queued")]:
        with pytest.raises(CommandError, match=message):
            call_command("report", "bush", out, fit=fit)
    assert out.read_text() == "the old report"


def test_a_bad_path_is_refused(study, out):
    (out.parent / "folder.html").mkdir()
    names = {"none/r.html": "cannot be written", "folder.html": "is a folder", "fish.csv": "with .html"}
    for name, message in (names | {"r" * 300 + ".html": "cannot be written"}).items():
        with pytest.raises(CommandError, match=message):
            call_command("report", "bush", out.parent / name)
    assert len([*out.parent.iterdir()]) == 2


def test_a_private_report_stays_private_when_it_is_replaced(study, out):
    out.chmod(0o600)
    call_command("report", "bush", out)
    assert "No fit." in out.read_text() and out.stat().st_mode & 0o777 == 0o600


def test_a_full_disk_leaves_the_old_file_and_no_other(study, out, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(CommandError, match="No space left"):
        call_command("report", "bush", out)
    assert out.read_text() == "the old report" and [*out.parent.iterdir()] == [out]


def test_a_viewer_chooses_a_fit_and_downloads_its_report(stocked, finished, browser_as):
    first, second, viewer = finished(name="<b>First"), finished(), browser_as("viewer")
    assert f"{API}?fit={second.pk}" in viewer.get(PAGE).text
    page = viewer.get(PAGE, {"fit": first.pk}).text
    assert f"{API}?fit={first.pk}" in page and "<b>First" not in page
    reply = viewer.get(API, {"fit": first.pk}, headers={"Accept": "text/html"})
    assert reply["Content-Disposition"] == f'attachment; filename="bush-report-fit-{first.pk}.html"'
    assert "“<b>First”" in words(reply.text, "header")


def test_outsiders_and_other_studies_fits_are_not_found(stocked, finished, browser_as, api_as, client):
    fit, outsider = finished(), browser_as("outsider")
    assert (outsider.get(PAGE).status_code, api_as("outsider").get(API).status_code) == (404, 404)
    assert client.get(API).status_code == 401
    for address in (PAGE, API):
        reply = outsider.get(address.replace("bush", "other"), {"fit": fit.pk})
        assert reply.status_code == 404 and "has no fit" in reply.text
