import pytest

from apps.survival.engine.bayes.keys import bayesian_keys
from apps.survival.engine.checking import check_spec
from apps.survival.engine.derived.questions.parsing import offered
from apps.survival.engine.derived.questions.survey import Survey
from apps.survival.engine.design.building import build_model
from apps.survival.engine.spec.errors import SpecError
from tests.survival.engine.made_up import chain
from tests.survival.engine.questions.dammed import SHUTDOWN, YEARS, changed, dammed

DATA = dammed({("R", year, origin): 12 for year in YEARS for origin in ("hatchery", "wild")})
DAMS, TYPES = {"ask": "without_dams"}, {"ask": "by_reach_type"}
ORIGIN = {"ask": "compare", "variable": "origin"}
EVENT = {"ask": "before_after", "reach": "B to C"}
ALL_TERMS = "~ reach * origin + (1 | reach:year)"


def refusal(question, survival=ALL_TERMS, data=DATA, **spec):
    with pytest.raises(SpecError) as caught:
        check_spec(data, {"survival": survival, "questions": [question], **spec})
    return str(caught.value)


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ("without_dams", "questions[0]: give an object"),
        ({}, "questions[0].ask"),
        ({"ask": ["compare"]}, "Choose from"),
        ({"ask": "without_dam"}, 'Did you mean "without_dams"'),
        (DAMS | {"levels": []}, 'no key "levels"'),
        (DAMS | {"to": "R"}, "questions[0].to"),
        (ORIGIN | {"variable": "orign"}, 'Did you mean "origin"'),
        (ORIGIN | {"levels": ["wild", "farm"]}, '"farm" is not a level'),
        (ORIGIN | {"levels": ["wild", "wild"]}, "two different"),
        (ORIGIN | {"levels": [{}, "wild"]}, "two levels"),
        (ORIGIN | {"variable": "year"}, "two levels"),
        (EVENT | {"reach": "A to B"}, "no dated event"),
        (EVENT | {"reach": 3}, "name a reach"),
        (EVENT | {"event": "removal"}, "Choose from: shutdown"),
        (EVENT | {"control": "B to C"}, "its own control"),
    ],
)
def test_a_mistake_in_a_question_is_refused_by_its_place(question, words):
    assert words in refusal(question)


@pytest.mark.parametrize(
    ("question", "survival", "remedy"),
    [
        (DAMS, "~ 1", '"reach_type"'),
        (TYPES, "~ km + origin", '"reach_type"'),
        (DAMS, [{"where": {"from": ["R", "B"]}, "formula": "~ 1"}], "R to A and B to C one survival"),
        (ORIGIN, "~ reach", "reach * origin"),
        (EVENT, "~ reach", '"shutdown" or "reach:year"'),
        (EVENT | {"control": "C to D"}, "~ reach + shutdown", 'leave out "control"'),
        (EVENT, "~ reach + year", "no change of its own"),
        (EVENT, "~ reach + (1 | year)", "no change of its own"),
        (
            EVENT | {"control": "C to D"},
            [{"formula": "~ reach"}, {"where": {"from": ["B"]}, "formula": "~ 0 + (1 | year)"}],
            'leave out "control"',
        ),
    ],
)
def test_a_model_that_cannot_show_the_difference_is_refused_with_the_remedy(question, survival, remedy):
    assert remedy in refusal(question, survival)


def test_records_and_methods_that_cannot_answer_are_refused():
    assert "reach_type" in refusal(DAMS, "~ reach", chain())
    assert "two types" in refusal(TYPES, "~ reach", chain())
    assert 'out of "at"' in refusal(ORIGIN, at={"origin": "wild"})
    assert "shutdown of its own" in refusal(
        EVENT | {"control": "C to D"}, data=changed(DATA, "C", events=(SHUTDOWN,))
    )
    assert "before its shutdown" in refusal(EVENT, "~ reach", dammed({("R", 2013, "wild"): 20}))
    assert '"method": "bayes"' in refusal(DAMS, "~ reach", method="ml")
    assert '"method": "bayes"' in refusal(
        DAMS, "~ reach", method="ml", models={"detection": ["~ 1", "~ line"]}
    )


def test_defaults_are_written_out():
    questions = [ORIGIN, EVENT, ORIGIN | {"variable": "year", "levels": [2010, 2011.0]}]
    assert bayesian_keys(check_spec(DATA, {"survival": ALL_TERMS, "questions": questions}))["questions"] == [
        ORIGIN | {"levels": ["hatchery", "wild"]},
        EVENT | {"event": "shutdown"},
        ORIGIN | {"variable": "year", "levels": ["2010", "2011"]},
    ]
    assert bayesian_keys(check_spec(DATA, {"questions": []}))["questions"] is None


def test_only_what_the_model_allows_is_offered():
    def offers(survival):
        return offered(Survey(build_model(DATA, {"survival": survival})))

    assert offers("~ 1") == []
    assert [each["question"] for each in offers("~ reach")] == [DAMS, TYPES]
    *_, by_year, by_origin, event = offers(ALL_TERMS)
    assert by_year["choices"]["levels"] == [str(year) for year in YEARS]
    assert by_origin["question"]["levels"] == ["hatchery", "wild"]
    assert event["choices"]["control"] == ["R to A", "A to B", "C to D", "D to E", "E to F"]
