import math
from dataclasses import replace

import numpy as np
import pytest

from apps.demo import tamarack
from apps.demo.layout import TIMEZONE
from apps.demo.penobscot import simulate
from apps.demo.penobscot_sheets import wanderers, write_sheets
from apps.ingest.uploads.loading import load_paths
from apps.studies.models import Study
from apps.survival.fits.study_data import screened_data

CONDITIONS = ("discharge_7d", "temperature_7d", "atu", "photoperiod")


@pytest.fixture(scope="module")
def study():
    return simulate()


def test_one_seed_always_gives_the_same_study(study):
    assert simulate().fit_data() == study.fit_data() != simulate(1).fit_data()


def test_conditions_differ_enough_to_be_told_apart(study):
    values = [[smolt.covariates[name] for smolt in study.smolts] for name in CONDITIONS]
    assert np.abs(np.corrcoef(values) - np.eye(4)).max() < 0.75


def test_each_reach_kills_as_many_as_its_truth_says(study):
    for reach in tamarack.REACHES[:-1]:
        routes = {each.end for each in tamarack.leaving(reach.start)}
        entered = [each for each in study.smolts if reach.start in (each.release_site, *each.reached)]
        chances = np.array(
            [study.survival(reach, each.release_time.year, each.discharge, each.atu) for each in entered]
        )
        lived = sum(not routes.isdisjoint(each.reached) for each in entered)
        assert abs(lived - chances.sum()) < 3.5 * math.sqrt(chances @ (1 - chances)), reach


def test_the_sheets_load_as_the_true_histories_and_conditions(db, study, tmp_path):
    two_years = replace(study, smolts=study.smolts[1080:1440])
    write_sheets(two_years, tmp_path / "sheets")
    stored = Study.objects.create(slug="forked", name="Forked", timezone=TIMEZONE)
    assert all(each.succeeded for each in load_paths(stored, [tmp_path / "sheets"]))
    data, _ = screened_data(
        stored, {"preset": "stich", "as_published": True, "survival": " + ".join(CONDITIONS)}
    )
    true = two_years.fit_data()

    def marks(of):
        return {each.name: dict(zip(of.lines, each.history, strict=True)) for each in of.animals}

    assert marks(data) == marks(true)
    assert sorted(map(repr, data.reaches)) == sorted(map(repr, true.reaches))
    assert data.references == true.references
    for name in (*CONDITIONS, "discharge_to_last_detection"):
        found, wanted = ([each.covariates[name] for each in of.animals] for of in (data, true))
        assert found == pytest.approx(wanted, abs=0.1 if name == "photoperiod" else 1e-6), name
    (warning,) = (text for text in data.warnings if "branch" in text)
    assert wanderers(two_years)[0][0].fish_id in warning
