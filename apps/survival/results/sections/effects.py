"""What the covariates do: odds ratios, coefficients and inclusion probabilities."""

from collections.abc import Iterator

from apps.survival.engine import CoefficientRow, Drawings, Inclusion, OddsRatioRow, Result
from apps.survival.results.document import Block, Row, Words, number, table
from apps.survival.results.sections.blocks import note_cell, number_cells, plot
from apps.survival.wording import group_of, is_averaged, shown_as

MOST_PLACES = 5


def effects(result: Result, drawings: Drawings) -> Iterator[Block]:
    if not result["coefficients"]:
        return
    yield from plot("length_effects", result, drawings)
    yield from plot("covariate_curves", result, drawings)
    if is_averaged(result):
        sources = dict.fromkeys(
            f"{curve['quantity']} against {curve['variable']} is from {curve['model']}"
            for curve in drawings.get("curves", ())
        )
        if sources:
            yield Words(f"Curves are not averaged: {'; '.join(sources)}.", "muted")
        yield Words(
            f"Odds ratios and coefficients are those of the best model, {result['models'][0]['name']}."
        )
    yield table("Odds ratios", ({**_compared(row), **_numbers(row, result)} for row in result["odds_ratios"]))
    yield table(
        "Coefficients, on the logit scale and in the covariates’ own units",
        ({**_term(row), **_numbers(row, result)} for row in result["coefficients"]),
        is_detail=True,
    )


def _compared(ratio: OddsRatioRow) -> Row:
    places = "; ".join(ratio["places"][:MOST_PLACES])
    if (more := len(ratio["places"]) - MOST_PLACES) > 0:
        places += f" and {more} more"
    return {
        "Odds of": ratio["on"],
        "Where": places,
        "For": group_of(ratio),
        "Between": f"{ratio['variable']} {ratio['high']:.5g} against {ratio['low']:.5g}",
    }


def _term(row: CoefficientRow) -> Row:
    term = f"SD of {row['term']}" if row["kind"] == "sd" else row["term"]
    return {"On": row["on"], "Term": term, "For": group_of(row)}


def _numbers(row: OddsRatioRow | CoefficientRow, result: Result) -> Row:
    words = shown_as(row)
    return {
        **number_cells(words, result),
        "Chance of the other sign": number(row.get("p_other_sign"), ".3f"),
        "Note": note_cell(words),
    }


def inclusion(result: Result, drawings: Drawings) -> Iterator[Block]:
    if not (rows := result.get("inclusion")):
        return
    yield Words(
        "Each number is the chance that the term belongs in the model, given the data. It was 0.5 "
        "beforehand, so a value near 1 speaks for the term, one near 0 against it, and one near 0.5 says "
        "little. A flat prior counts against small effects more than a narrow one does: trust a verdict on "
        "which the two agree."
    )
    is_in_two_blocks = len({(row["on"], row["term"]) for row in rows}) < len(rows)

    def cells(row: Inclusion) -> Row:
        error = None if row["flat"] is None else max(row["flat_mcse"], row["narrow_mcse"])
        return {
            "On": row["on"],
            "Term": row["term"],
            "Block": row["block"] if is_in_two_blocks else None,
            "Flat prior": number(row["flat"], ".3f"),
            "Narrow prior": number(row["narrow"], ".3f"),
            "Monte Carlo error": number(error, ".3f"),
            "Note": row.get("reason"),
        }

    yield table("Inclusion probabilities", map(cells, rows))
