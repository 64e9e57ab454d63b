from dataclasses import replace

import numpy as np
import pytest

from apps.survival.engine import fit
from apps.survival.results.headline import headline_of
from apps.survival.results.terminal import readable
from apps.survival.wording import estimates_of
from benchmarks.fits.ordinary_studies import FEATURES, Features, simulate


def row(end, estimate, arrived=20, start="Trap", status="estimated", by=None, **more):
    numbers = dict.fromkeys(("estimate", "lower", "upper"))
    if estimate is None:
        status, more = "not_estimable", more | {"reason": f"{end} is the last line."}
    else:
        numbers = {"estimate": estimate, "lower": estimate - 0.1, "upper": min(estimate + 0.1, 1)}
    place = {"quantity": "cohort_survival", "from": start, "to": end}
    counts = {"fish_entered": 200, "fish_arrived": arrived, "fish_listened_for": 200}
    return place | numbers | counts | {"by": by or {}, "status": status} | more


def old(*args, **more):
    """As releases 0.1.0 and 0.2.0 stored it."""
    kept = {key: value for key, value in row(*args, **more).items() if not key.startswith("fish_")}
    return kept | {"quantity": "cumulative_survival"}


def answer(*rows, converged=True, **more):
    result = {"estimates": rows, "diagnostics": {"converged": converged}, "spec": {}, "migration": [{}]}
    return headline_of(result | more)


def said(*rows, **more):
    return answer(*rows, **more).sentences


def cells(headline):
    return [[cell.text for cell in each] for each in headline.table.rows]


def year(name, *rows):
    return [each | {"by": {"year": name}} for each in rows]


def test_it_goes_on_past_the_last_estimate_with_a_minimum_that_is_rounded_down():
    assert said(row("A", 0.9), row("B", None), row("River", 0.96), row("Sea", None, 49)) == [
        "Of every 100 fish released at Trap, 96 survived to River (95% interval 86 to 100) and at least 24 "
        "reached Sea."
    ]


def test_a_total_kill_stays_in_the_range():
    found = answer(
        *year("2020", row("B", 0.8, 150), row("C", 0.65, 120), row("Sea", None, 60)),
        *year("2021", row("B", None, 140), row("C", None, 0), row("Sea", None, 0)),
        *year("2022", row("B", 0.9, 160), row("C", 0.7, 130), row("Sea", None, 80)),
    )
    assert found.sentence == (
        "Of every 100 fish released at Trap, 0 to 70 survived to C, depending on year; for 2021 none was "
        "heard below B, and of the others at least 30 to 40 reached Sea."
    )
    assert cells(found)[:2] == [
        ["2020", "200", "65", "55 to 75", "60 of 200 reached Sea", ""],
        ["2021", "200", "", "", "140 of 200 reached B; none was heard below B", "not estimable"],
    ]


def test_a_year_for_which_no_line_listened_is_no_total_kill():
    found = said(
        *year("2020", row("B", 0.8, 150), row("C", 0.65, 120)),
        *year("2021", row("B", None, 140), row("C", None, 0, fish_listened_for=0)),
    )
    assert "65 survived to C" in found[0] and "for 2021 survival to C cannot be estimated" in found[0]
    assert "none was heard" not in found[0]


def test_a_year_is_named_once_for_all_its_rivers():
    shares = {"2018": None, "2019": 0.5}
    rows = [row("B", shares[name], by={"river": river, "year": name}) for river in "XYZ" for name in shares]
    assert said(*rows)[0].endswith("; for 2018 survival to B cannot be estimated.")


def test_fish_heard_on_a_branch_are_not_said_to_have_vanished_at_the_fork():
    (sentence,) = said(row("Fork", 0.8, 150), row("Join", 0.0, 0), old("East", 0.5, on_branch=True))
    assert sentence.endswith("none was heard at or below Join.")


def test_a_borrowed_estimate_gives_its_own_reason():
    rows = [row("B", 0.3), row("B", 0.6, status="borrowed", reason="It assumes a lot.")]
    assert said(*year("1", rows[0]), *year("2", rows[1])) == [
        "Of every 100 fish released at Trap, 30 to 60 survived to B, depending on year.",
        "The estimate for 2 is borrowed. It assumes a lot.",
    ]


def test_rivers_that_end_at_different_lines_share_no_range():
    (sentence,) = said(row("A", 0.9), row("Z", 0.4, start="Weir"), row("Y", None, start="Mill"))
    for clause in ("Trap, 90 survived to A", "Weir, 40 survived to Z", "Mill, at least 10 reached Y"):
        assert clause in sentence


def test_ready_made_histories_speak_of_the_first_occasion():
    rows = row("2", 0.6, start="1"), row("3", None, start="1"), row("3", 0.9, start="2")
    (sentence,) = said(*rows, migration=[])
    assert sentence.startswith("Of every 100 animals released at occasion 1, 60 survived to occasion 2 ")
    assert "90" not in sentence


def test_a_fixed_value_is_no_answer():
    sentence, caution = said(row("A", 1.0, status="fixed"), row("B", None), old("B", None))
    assert sentence.endswith("Trap, at least 10 reached B.") and caution.endswith("B is the last line.")


def test_whatever_weakens_the_answer_is_said():
    checks = [
        {"name": "convergence", "passed": True, "message": "It converged."},
        {"name": "groups", "passed": False, "message": "Groups differ."},
    ]
    spec = {"unheard": "drop_first_reach_fixed", "at": {"length": 150.0}}
    sentence, failure, caution = said(row("A", 0.998, provisional=True), spec=spec, checks=checks)
    assert "99.8 survived" in sentence and sentence.endswith("(provisional).") and "150" not in sentence
    assert failure == "Groups differ." and "never heard are left out" in caution


def test_an_old_result_for_a_fish_of_mean_length_does_not_speak_of_the_fish_released():
    shares = {"early": 0.3, "late": 0.6}
    rows = [old("B", share, by={"release_group": name}) for name, share in shares.items()]
    found = answer(old("A", 0.7), *rows, old("Sea", None), spec={"at": {"fork_length_mm": 146.234}})
    assert found.sentence == (
        "For fish with fork length at 146.2 mm, released at Trap, the chance of surviving to B was 30 to 60 "
        "in 100, depending on release group; this leaves out the way on to Sea."
    )
    assert cells(found)[0] == ["release group early", "30", "20 to 40"]


def test_an_old_result_names_what_it_lacks_and_leaves_out_new_years_and_branches():
    rows = [old("B", share, by={"year": name}) for name, share in (("1", 0.3), ("2", 0.6), ("3", None))]
    assert said(*rows, old("B", 0.1, predictive=True), converged=False, warnings=["No.", "Other."]) == [
        "Of every 100 fish released at Trap, 30 to 60 survived to B, depending on year; for 3 survival to B "
        "cannot be estimated.",
        "No.",
    ]
    assert "over all routes cannot" in said(old("East", 0.2, on_branch=True))[0]


@pytest.mark.parametrize(("tail", "is_kill"), [("000", True), ("...", False)])
def test_a_fit_tells_a_total_kill_from_lines_that_were_not_listening(tail, is_kill):
    data = simulate(Features(years=3), np.random.default_rng(1))[0]
    animals = [
        replace(each, history=each.history[:2] + tail) if each.covariates["year"] == "2021" else each
        for each in data.animals
    ]
    sentence = headline_of(fit(replace(data, animals=tuple(animals)), {"method": "ml"}).result).sentence
    assert ("for 2021 none was heard below B" in sentence) == (" 0 to " in sentence) == is_kill


def test_the_terminal_opens_with_the_answer_and_says_a_failed_check_once():
    data = simulate(FEATURES["handling"], np.random.default_rng(1))[0]
    result = fit(data, {"method": "ml"}).result
    result["checks"].append({"name": "groups", "passed": False, "message": "Try a term for origin."})
    text = readable(result)
    at_sea = sum(each.freq for each in data.animals if each.release_site == "R" and each.history[-1] == "1")
    assert text.splitlines()[2] == headline_of(result).sentence and f"{at_sea} of 300 reached E" in text
    assert text.count("Try a term for origin.") == 1 and text.index("Try a term") < text.index("Detection")
    assert "Fish entered" in text and estimates_of(result, "survival_after_release")
    assert "Survival just after release" in text


def test_a_minimum_above_the_estimate_is_explained():
    sentence, caution = said(row("A", 0.86, 180), row("Sea", None, 180))
    assert "86 survived to A" in sentence and "at least 90 reached Sea" in sentence
    assert caution.startswith("More fish are known to have arrived than the estimate says.")
    assert len(said(row("A", 0.899, 180), row("Sea", None, 180))) == 1
