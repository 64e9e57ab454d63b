"""A fit that passes its time or memory is stopped, once, and the worker goes on."""

import json
import subprocess

import pytest

from tests.system.sites import COMMAND, LONG_FIT, SAMPLER, Site
from tests.system.studies import HISTORIES, MADE_UP
from tests.waiting import PATIENCE_SECONDS

FITS = "studies/made-up/fits/"
LONG_SET = {
    "method": "ml",
    "models": {"survival": ["~ 1", "~ reach"], "detection": ["~ 1", "~ line"]},
    "goodness_of_fit": ["bootstrap", "median"],
    "simulations": 10_000,
    "bootstrap": 10_000,
}
LIMITS = [
    ("SMOLTWEB_FIT_SECONDS", "0.5", "time limit of 0.5 seconds"),
    ("SMOLTWEB_FIT_MEMORY_MB", "60", "memory limit of 60 MB"),
]
ATTEMPTS = "from apps.survival.models import Fit; print({fit.job.attempt for fit in Fit.objects.all()})"


@pytest.fixture(scope="module")
def folder(backends, tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    for name, text in MADE_UP.items():
        (folder / name).write_text(text)
    site = Site.ready(folder, **backends.variables)
    site.run("load", "made-up", *MADE_UP, "--timezone", "UTC")
    return folder


@pytest.mark.parametrize(("variable", "value", "words"), LIMITS)
def test_a_worker_stops_each_fit_once_and_takes_the_next(backends, folder, variable, value, words):
    site = Site(folder, **backends.variables, **{variable: value})
    try:
        site.start()
        for path in [site.queue(FITS, json={"spec": spec}) for spec in (LONG_FIT, LONG_SET)]:
            fit = site.ended(path)
            assert (fit["status"], fit["result"]) == ("failed", None)
            assert words in fit["error"] and variable in fit["error"] and "fewer" in fit["error"]
        assert not site.descendants(SAMPLER)
        assert not [*folder.rglob("request.json"), *folder.rglob("*.nc")]
    finally:
        site.stop()
    assert site.run("shell", "-v0", "-c", ATTEMPTS).strip() == "{1}"


@pytest.mark.parametrize(("variable", "value", "words"), LIMITS)
def test_a_fit_of_a_file_is_stopped_and_spares_the_earlier_draws(tmp_path, variable, value, words):
    (tmp_path / "fish.csv").write_text("ch\n" + "".join(f"1{history}\n" for history in HISTORIES))
    (tmp_path / "spec.json").write_text(json.dumps(LONG_FIT))
    (tmp_path / "draws.nc").write_text("earlier")
    done = subprocess.run(
        [COMMAND, "fit", "--histories", "fish.csv", "--spec", "spec.json", "--posterior", "draws.nc"],
        cwd=tmp_path,
        env=Site(tmp_path, **{variable: value})._environment,
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
    )
    assert (done.returncode, done.stdout) == (1, "")
    assert words in done.stderr and variable in done.stderr and "Traceback" not in done.stderr
    assert (tmp_path / "draws.nc").read_text() == "earlier"
    assert not [*tmp_path.glob("smoltweb-*")]
