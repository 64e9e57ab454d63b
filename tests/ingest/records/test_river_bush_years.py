"""Two real years of one river, whose authors numbered the arrays afresh."""

import shutil
from collections import Counter
from itertools import pairwise

import pytest

from apps.ingest.undo.running import ask_to_undo
from apps.ingest.uploads.loading import load_paths
from apps.jobs.running import run_job
from apps.tracks.passages.histories import study_histories

pytestmark = pytest.mark.slow

HEARD = {
    2014: {"Layde": 10, "Sewage works": 32, "Bushfoot": 31, "Portballintrae 2": 28},
    2018: {"Bellisle": 22, "Sewage works": 34, "Golf Course": 30, "Runkerry bay 1": 24, "Outer bay 1": 7},
}
RIVERS = {
    2014: ["Cross", "Layde", "Sewage works", "Bushfoot", "Portballintrae 2"],
    2018: ["Cross", "Bellisle", "Layde", "Sewage works", "Golf Course", "Runkerry bay 1", "Outer bay 1"],
}


def check(study, years):
    study.refresh_from_db()
    lines = dict(study.stations.values_list("name", "line__name"))
    river = [lines.get(name, name) for name in RIVERS[max(years)]]
    reaches = {*pairwise(river), ("Trap", lines["Sewage works"])}
    assert set(study.reaches.values_list("start__name", "end__name")) == reaches
    assert study.places.count() == len(river) + 1
    fish = study_histories(study).fish
    assert {each.release_time.year for each in fish} == set(years)
    for year in years:
        heard = Counter(line for each in fish if each.release_time.year == year for line in each.heard)
        assert heard == {lines[station]: count for station, count in HEARD[year].items()}


def send(study, data, tmp_path, years, how):
    folders = [data / "studies" / f"river_bush_{year}" for year in years]
    if how == "parent":
        for at, folder in enumerate(folders):
            shutil.copytree(folder, tmp_path / "all" / str(at))
        sendings = [[tmp_path / "all"]]
    elif how == "zips":
        sendings = [[shutil.make_archive(str(tmp_path / each.name), "zip", each) for each in folders]]
    elif how == "files":
        sendings = [[file] for each in folders for file in sorted(each.rglob("*.csv*"))]
    else:
        sendings = [folders] if how == "together" else [[each] for each in folders]
    loaded = [[each.upload for each in load_paths(study, paths)] for paths in sendings]
    assert {each.job.status for uploads in loaded for each in uploads} == {"succeeded"}
    return loaded


@pytest.mark.parametrize("years", [(2014, 2018), (2018, 2014)], ids=["forward", "back"])
@pytest.mark.parametrize("how", ["together", "parent", "zips", "files"])
def test_both_years_make_one_chain_and_are_heard_as_alone(study, data, tmp_path, years, how):
    send(study, data, tmp_path, years, how)
    check(study, years)


@pytest.mark.parametrize("years", [(2014, 2018), (2018, 2014)], ids=["forward", "back"])
@pytest.mark.parametrize("undone", [0, 1])
def test_undoing_either_year_leaves_the_other_as_if_alone(study, data, tmp_path, years, undone):
    loaded = send(study, data, tmp_path, years, "apart")
    check(study, years)
    revision = study.revision
    send(study, data, tmp_path, years, "together")
    check(study, years)
    assert study.revision == revision
    for upload in loaded[undone]:
        job = run_job(ask_to_undo(upload, queue=False).job_id)
        assert job.status == "succeeded", job.error
    check(study, [years[1 - undone]])
