from collections import Counter, defaultdict

import pytest

from apps.demo import gulf
from apps.demo.layout import TIMEZONE
from apps.demo.simulation import simulate
from apps.ingest.uploads.loading import load_paths
from apps.studies.models import Study
from apps.tracks.passages.histories import study_snapshot


def files(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*.csv")}


@pytest.mark.slow
def test_loading_the_files_gives_exactly_the_true_histories(db, tmp_path):
    truth = simulate(tmp_path)
    study = Study.objects.create(slug="gulf", name="Gulf", timezone=TIMEZONE)
    load_paths(study, [tmp_path])
    snapshot = study_snapshot(study)
    assert {each.fish_id: (each.heard, each.not_listening) for each in snapshot.histories.fish} == {
        fish_id: (true.heard, true.not_listening) for fish_id, true in truth.histories.items()
    }
    assert not any(each.pending or each.excluded for each in snapshot.histories.fish)
    assert snapshot.histories.warnings == ()
    assert snapshot.counts.strays == truth.strays > 0


def test_a_seed_fixes_every_byte(tmp_path):
    assert (
        simulate(tmp_path / "a", seed=1)
        == simulate(tmp_path / "b", seed=1)
        != simulate(tmp_path / "c", seed=2)
    )
    assert files(tmp_path / "a") == files(tmp_path / "b") != files(tmp_path / "c")


def test_the_strait_lines_come_late_and_one_river_misses_a_year(tmp_path):
    truth = simulate(tmp_path)
    assert [year for line, year in truth.detection if line == "Gannet Strait"] == [*range(2019, 2024)]
    assert [year for line, year in truth.detection if line == "Gannet Twin"] == [2022, 2023]
    cohorts = {(river, year) for _, _, river, year in truth.survival}
    assert Counter(river for river, _ in cohorts) == {"Alder": 6, "Birch": 5, "Cedar": 6, "Larch": 6}
    assert len(files(tmp_path)) <= 100


def test_fish_survive_and_are_heard_at_the_true_rates(tmp_path):
    rivers = {river.name[0]: river for river in gulf.RIVERS}
    errors = defaultdict(list)
    for seed in range(5):
        truth = simulate(tmp_path, seed)
        for fish_id, history in truth.histories.items():
            river, year = rivers[fish_id[0]], int(fish_id[1:5])
            for start in (river.release_site, *history.reached):
                if reach := gulf.REACH_FROM.get(start):
                    true = truth.survival[start, reach.end, river.name, year]
                    errors[reach.zone].append((reach.end in history.reached) - true)
            for line in set(history.reached) - set(history.not_listening):
                errors["detection"].append((line in history.heard) - truth.detection[line, year])
    means = {name: sum(values) / len(values) for name, values in errors.items()}
    assert means == pytest.approx(dict.fromkeys(["river", "bay", "gulf", "twin", "detection"], 0), abs=0.02)
