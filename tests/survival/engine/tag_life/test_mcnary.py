"""McNary's salmon of 2014, against Townsend's correction. It is an oracle here, since few tags die."""

import csv
import json
from dataclasses import replace
from datetime import UTC, datetime
from itertools import groupby

import numpy as np
import pytest

from apps.survival.engine import Animal, TagTest, fit
from tests.survival.engine.made_up import chain, row

REACHES = ("R to A", "A to B", "B to C")
CORRECTED = "USE_THIS_corrected_S1_S2_S3_lastproduct"


def day(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp() / 86400


@pytest.fixture(scope="module")
def salmon(data):
    """A row is a fish at a site: group, lot, tag, activation, release, site, code and first detection."""
    with (data / "programmes" / "columbia" / "mcnary2014_detections.csv").open() as file:
        rows = sorted(csv.reader(file), key=lambda each: (each[2], each[5]))
    animals = []
    for (tag, activated, released), own in groupby(rows, lambda each: each[2:5]):
        sites = dict(zip("ABCD", own, strict=True))
        arrivals = {line: day(each[7]) - day(released) for line, each in sites.items() if each[6] == "1"}
        animals.append(
            Animal(
                tag,
                "R",
                "".join(each[6] for each in sites.values()),
                arrivals=arrivals,
                departures=arrivals,
                release_time=day(released),
                tag_age=day(released) - day(activated),
            )
        )
    return chain(animals)


@pytest.fixture(scope="module")
def expected(data):
    return json.loads((data / "programmes" / "tag_life" / "expected.json").read_text())


def survivals(data, salmon, test, curve):
    """Estimates, and their standard errors."""
    days = np.loadtxt(data / "programmes" / "tag_life" / f"life_{test}.csv", skiprows=1)
    study = replace(salmon, tag_tests=tuple(map(TagTest, days.tolist())))
    result = fit(
        study, {"method": "ml", "tag_life": curve, "survival": "~ reach", "detection": "~ line"}
    ).result
    return np.transpose(
        [[row(result, "survival", reach)[key] for key in ("estimate", "se")] for reach in REACHES]
    )


def test_their_own_tags_outlast_the_journey(data, salmon, expected):
    found, errors = survivals(data, salmon, "mcnary", "auto")
    assert found == pytest.approx(expected["corrected"]["mcnary weibull3"][CORRECTED][:3], abs=2e-4)
    assert errors == pytest.approx(expected["published"]["S_se"], rel=0.02)


@pytest.mark.slow
def test_each_reach_is_corrected_only_for_the_tags_that_die_in_it(data, salmon, expected):
    """By a test of other tags. cbrATLAS divides each reach by the chance of lasting from activation."""
    found, errors = survivals(data, salmon, "vitality_practice", "vitality")
    answers, theirs = expected["corrected"]["vitality_practice vitality.ku"], expected["corrected_se"]["se"]
    assert np.all(np.abs(found - answers[CORRECTED][:3]) < theirs[:3])
    assert found[1] < answers["DO_NOT_MATCH_cbrATLAS_adjusted"]["S2"][0] - 3 * theirs[1]
    assert errors[0] > 2 * expected["published"]["S_se"][0]  # the doubt about the curve is carried


@pytest.mark.slow
def test_the_same_by_kaplan_meier(data, salmon, expected):
    found, _ = survivals(data, salmon, "vitality_practice", "kaplan_meier")
    assert np.all(
        np.abs(found - expected["corrected_se"]["estimate"][:3]) < expected["corrected_se"]["se"][:3]
    )
