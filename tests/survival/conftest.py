import pytest

from apps.ingest.loading import load_paths
from apps.jobs.running import run_job
from apps.survival.fits import create_fit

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


@pytest.fixture
def fitted(stocked):
    def fit(spec=QUICK, name=""):
        made = create_fit(stocked, spec, name=name)
        job = run_job(made.job_id)
        assert job.status == "succeeded", job.error
        return stocked.fits.get(pk=made.pk)

    return fit
