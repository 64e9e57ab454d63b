import json

import pytest

from apps.accounts.models import User
from apps.ingest.uploads.loading import load_paths
from apps.jobs.running import run_job
from apps.survival import engine
from apps.survival.fits import running
from apps.survival.fits.creating import create_fit
from apps.tracks.models import Decision

# Markup, and the start of a spreadsheet formula.
LOWER = "=<b>Lower</b>"
LINES = ("Upper", LOWER, "Sea")
HISTORIES = ["111"] * 9 + ["110"] * 4 + ["101"] * 3 + ["011"] * 2 + ["100"] * 3 + ["000"] * 3
QUICK = {"chains": 2, "draws": 100}


@pytest.fixture
def stocked(study, tmp_path):
    """Two years of made-up fish on one river, loaded as a user would."""
    fish, detections = ["fish_id,tag,river,release_site,release_time,fork_length_mm"], ["time,receiver,tag"]
    for year in (2021, 2022):
        for index, history in enumerate(HISTORIES):
            tag = f"A69-1601-{year}{index:02}"
            fish.append(f"{year}-{index},{tag},Main,Trap,{year}-05-01 12:00,{130 + index * 7 % 40}")
            detections += [f"{year}-05-0{2 + at}T12:00Z,R{at},{tag}" for at in range(3) if history[at] == "1"]
    sheets = {
        "fish": fish,
        "detections": detections,
        "reaches": ["from,to,km", *(f"{a},{b},10" for a, b in zip(("Trap", *LINES), LINES, strict=False))],
        "stations": ["station,line", *(f"S{at},{line}" for at, line in enumerate(LINES))],
        "deployments": [
            "receiver,station,start,end",
            *(f"R{at},S{at},2021-04-01,2022-12-01" for at in range(3)),
        ],
    }
    for name, lines in sheets.items():
        (tmp_path / f"{name}.csv").write_text("\n".join(lines) + "\n")
    assert all(each.succeeded for each in load_paths(study, [tmp_path]))
    study.refresh_from_db()
    return study


def run_engine_here(folder, run):
    request = json.loads((folder / "request.json").read_text())
    outcome = engine.fit(engine.FitData.from_json(request["data"]), request["spec"], folder / "posterior.nc")
    (folder / "reply.json").write_text(json.dumps(vars(outcome), allow_nan=False))


@pytest.fixture
def fitted(stocked):
    """A real fit. Starting the engine's process takes longer than these fits, so it must be asked for."""

    def fit(spec=QUICK, name="", own_process=False):
        made = create_fit(stocked, spec, name=name)
        with pytest.MonkeyPatch.context() as patch:
            if not own_process:
                patch.setattr(running, "_run_engine", run_engine_here)
            job = run_job(made.job_id)
        assert job.status == "succeeded", job.error
        return stocked.fits.get(pk=made.pk)

    return fit


@pytest.fixture
def decide(stocked):
    def decide(fish_id, verdict, start=None):
        fish, author = stocked.fish.get(fish_id=fish_id), User.objects.get_or_create(username="decider")[0]
        Decision(
            study=stocked, fish=fish, verdict=verdict, start=start, reason="Seen", author=author
        ).validate_and_save()
        stocked.refresh_from_db()

    return decide


@pytest.fixture
def false_hit(stocked, tmp_path_factory):
    """A fish that was never heard, at the last line a minute after its release."""
    path = tmp_path_factory.mktemp("later") / "later.csv"
    path.write_text("time,receiver,tag\n2021-05-01T11:01Z,R2,A69-1601-202123\n")
    assert all(each.succeeded for each in load_paths(stocked, [path]))
    stocked.refresh_from_db()
