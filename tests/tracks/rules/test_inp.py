import re

import pytest
from django.core.management import CommandError, call_command
from hypothesis import given
from hypothesis import strategies as st
from rest_framework.test import APIClient

from apps.survival.fits.ready_made import read_histories
from apps.tracks.rules.fieldwork import Exclusion
from apps.tracks.rules.histories.inp import MOST_GROUPS, history_inp
from smoltweb.common.errors import Refusal
from tests.tracks.fieldwork import deployed, fish, histories, reaches
from tests.tracks.records import two_fish

API, PAGE = "/api/v1/studies/bush/histories.inp", "/studies/bush/histories.inp"
COHORT = {"river": "Bush", "year": "2014", "release_group": "Wild", "release_site": "Top"}


def smolt(name, **more):
    return fish(name, covariates=COHORT | more)


def read_back(inp):
    return [(each.history, each.freq, each.covariates) for each in read_histories(inp.text.encode()).animals]


def test_the_file_reads_back_with_no_options():
    released = [smolt("1", origin="wild", mass=0.1 + 0.2), smolt("2", origin="reared", mass=31.0)]
    heard = {"1": {"A": 1, "C": 3}}
    inp = history_inp(
        histories(released, heard, deployments=[deployed("A"), deployed("B", download=None), deployed("C")])
    )
    assert read_back(inp) == [("11.1", 1, released[0].covariates), ("10.0", 1, released[1].covariates)]
    assert inp.text.endswith("/* 1 */ 11.1 0 1 0.30000000000000004;\n/* 2 */ 10.0 1 0 31;\n")


def test_options_choose_the_groups_and_covariates():
    result = histories([smolt("1", origin="wild", mass=2.5, age=1)])
    assert read_back(history_inp(result, ["age"], ["mass"])) == [("1000", 1, {"age": "1", "mass": 2.5})]
    assert read_back(history_inp(result, [], [])) == [("1000", 1, {})]


def test_whatever_is_left_out_is_reported_in_the_file_too():
    released = [smolt(str(at), note=f"n{at}") for at in range(MOST_GROUPS + 1)]
    inp = history_inp(
        histories([*released, smolt("a", note="x", mass=2), fish("b", tag_fault=Exclusion.NO_TAG)])
    )
    for words in ("every fit: 1 fish (b)", "mass is missing for 201 fish", "note would make over 200"):
        assert words in " ".join(inp.notes) and words in inp.text


@pytest.mark.parametrize(
    ("choice", "words"),
    [
        ({"covariates": ["mass"]}, r"mass is missing for 1 fish \(2\)"),
        ({"covariates": ["river"]}, "Choose it as a group"),
        ({"groups": ["sex"]}, 'no "sex"'),
        ({"groups": ["year"], "covariates": ["year"]}, "twice"),
    ],
)
def test_a_choice_that_cannot_be_written_is_refused(choice, words):
    with pytest.raises(Refusal, match=words):
        history_inp(histories([smolt("1", mass=2), smolt("2")]), **choice)


def test_a_fork_is_refused():
    with pytest.raises(Refusal, match="forks at Top"):
        history_inp(histories(network=reaches("Top A Sea", "Top B Sea")))


PIECES = ["*/", "/*", "//", "\n", "\r", "1111 9;", "%2C", "smoltweb groups: ", "proc chmatrix", *" ,:=é\xa0"]
TEXT = st.lists(st.sampled_from(PIECES), min_size=1, max_size=4).map("".join)


@given(TEXT, TEXT, TEXT)
def test_users_text_stays_inside_its_comment(name, variable, level):
    one = smolt(name, **{variable: level, f"{variable}2": 3.0})
    inp = history_inp(histories([one, fish(f"{name}2", tag_fault=Exclusion.NO_TAG)]))
    assert re.sub(r"(?s)/\*.*?\*/", "", inp.text).split() == ["1000", "1", "3;"]
    assert read_back(inp) == [("1000", 1, one.covariates)]


def test_the_command_the_api_and_the_page_give_one_file(study, api_as, browser_as, capsys):
    two_fish(study)
    call_command("histories", "bush", "--inp", "--groups", "year")
    printed = capsys.readouterr()
    assert printed.out.endswith("/* f1 */ 11.1 1;\n/* f2 */ 10.0 1;\n")
    assert "fork_length_mm is missing for 1 fish (f2)" in printed.err
    assert api_as("viewer").get(API, {"groups": "year"}).text == printed.out
    assert browser_as("viewer").get(PAGE, {"groups": "year"}).text == printed.out
    with pytest.raises(CommandError, match="Add --inp"):
        call_command("histories", "bush", "--groups", "year")


def test_only_members_download_and_a_refusal_is_a_message(api_as, browser_as):
    assert APIClient().get(API).status_code == 401
    assert api_as("outsider").get(API).status_code == browser_as("outsider").get(PAGE).status_code == 404
    assert api_as("viewer").get(API).status_code == 400
    assert browser_as("viewer").get(PAGE).url == "/studies/bush/"
