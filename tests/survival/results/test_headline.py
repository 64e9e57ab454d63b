from apps.survival.results.headline import UNCONVERGED, headline_of


def row(end, estimate, start="Trap", status="estimated", by=None, **more):
    numbers = dict.fromkeys(("estimate", "lower", "upper"))
    if estimate is None:
        status, more = "not_estimable", more | {"reason": f"{end} is the last line."}
    else:
        numbers = {"estimate": estimate, "lower": estimate - 0.1, "upper": min(estimate + 0.1, 1)}
    place = {"quantity": "cumulative_survival", "from": start, "to": end}
    return place | numbers | {"by": by or {}, "status": status} | more


def said(*rows, converged=True, **more):
    result = {"estimates": rows, "diagnostics": {"converged": converged}, "spec": {}, "migration": [{}]}
    return headline_of(result | more)


def test_it_stops_at_the_last_line_that_can_be_estimated():
    assert said(row("A", 0.9), row("B", None), row("C", 0.5), row("D", None)) == [
        "Of every 100 fish released at Trap, 50 survived to C (95% interval 40 to 60).",
        "The greatest loss was between A and C: about 40 of the 100.",
    ]


def test_years_give_a_range_without_the_new_year_and_say_what_is_missing_or_borrowed():
    years = [("1", 0.3, "estimated"), ("2", 0.6, "borrowed"), ("3", None, "")]
    rows = [row("B", share, status=status, by={"year": year}) for year, share, status in years]
    assert said(row("A", 0.7), *rows, row("B", 0.2, predictive=True)) == [
        "Of every 100 fish released at Trap, 30 to 60 survived to B, depending on year.",
        "Survival was lowest for 1 (30, 95% interval 20 to 40) "
        "and highest for 2 (60, 95% interval 50 to 70).",
        "For 1 of 3 groups, survival to B cannot be estimated.",
        "The stretch with the greatest loss differed from group to group.",
        "For 1 of 2 groups the estimate rests on an informative prior or on other years, "
        "not on these fish alone.",
    ]


def test_rivers_that_end_at_different_lines_share_no_range():
    first, second, third = said(row("A", 0.9), row("Z", 0.4, "Weir"), row("Y", None, "Mill"))
    assert "Trap, 90 survived to A" in first and "Weir, 40 survived to Z" in second
    assert third == "There is no such estimate from Mill."


def test_a_branch_does_not_stand_for_all_fish():
    branch = row("East", 0.2, on_branch=True)
    assert "80 survived to Fork" in said(row("Fork", 0.8), branch, row("Join", None))[0]
    assert "over all routes cannot" in said(branch)[0]


def test_ready_made_histories_speak_of_the_first_occasion():
    (sentence,) = said(row("2", 0.6, "1"), row("3", None, "1"), row("3", 0.9, "2"), migration=[])
    assert sentence.startswith("Of every 100 animals released at occasion 1, 60 survived to occasion 2 ")


def test_nothing_estimable_gives_the_reason_and_a_fixed_value_is_no_answer():
    assert said(row("A", 1.0, status="fixed"), row("B", None))[0].endswith("B is the last line.")


def test_whatever_weakens_the_answer_is_said():
    spec = {"unheard": "drop_first_reach_fixed", "at": {"length": 150.0}}
    found = said(row("A", 0.998, provisional=True), converged=False, spec=spec, models=[{}, {}])
    assert found[0] == UNCONVERGED and "99.8 survived" in found[1]
    for words in ("provisional", "never heard are left out", "length at 150.", "averaged over 2 models"):
        assert words in " ".join(found)


def test_variables_have_their_plain_names_and_units():
    rows = [row("A", share, by={"release_group": name}) for name, share in (("early", 0.3), ("late", 0.6))]
    at = {"fork_length_mm": 146.234, "tag_model": "average", "origin": "wild", "atu": 300}
    _, extremes, fish = said(*rows, spec={"at": at})
    assert "lowest for release group early" in extremes
    assert fish == (
        "These numbers are for fish with fork length at 146.2 mm, an average tag model, origin wild and "
        "accumulated thermal units at 300."
    )
