"""The form's fields for ticks and fixed values: made from what a study offers, read, and filled in."""

from itertools import groupby
from typing import Any

from django import forms

from apps.survival.builder.offer import Offer, Place
from apps.survival.builder.ticks import (
    SAME,
    SEPARATE,
    SHIFT,
    VARY,
    Effect,
    Fixed,
    Ticks,
    may_differ_by_unit,
    pooling_choices,
)
from apps.survival.engine import ROUTE
from smoltweb.common.errors import Refusal
from smoltweb.common.text import capital, listed

FIXED_ROWS = 12
UNITS = {"survival": "reach", "detection": "line", ROUTE: "route"}
PLURALS = {"reach": "reaches", "species": "species"}
WAYS = {
    SEPARATE: "Each separate",
    VARY: "Vary around a mean",
    SHIFT: "Additive shifts",
    SAME: "All the same",
}
OPTIONS = ("curved", "each", "weighed")
Values = dict[str, Any]


def tick_fields(offer: Offer) -> dict[str, forms.Field]:
    """Covariates are posted by name, so that an upload made meanwhile cannot change what a tick means."""
    fields: dict[str, forms.Field] = {}
    for side, covariates in offer.covariates.items():
        for name, ways in pooling_choices(offer, side).items():
            noun = name if name != "place" else "occasion" if offer.has_states else UNITS[side]
            fields[f"{side}_{name}"] = forms.ChoiceField(
                label=capital(PLURALS.get(noun, f"{noun}s")),
                required=False,
                initial=ways[0],
                choices=[(way, WAYS[way]) for way in ways],
            )
        allowed = {
            "on": covariates,
            "curved": [each for each in covariates if each.can_curve],
            "each": list(filter(may_differ_by_unit, covariates)),
            "weighed": covariates,
        }
        for option, own in allowed.items():
            fields[f"{side}_{option}"] = forms.MultipleChoiceField(
                label=capital(side), required=False, choices=[(each.name, each.label) for each in own]
            )
    fields["shared"] = forms.MultipleChoiceField(
        label="The branches of a fork",
        required=False,
        widget=forms.CheckboxSelectMultiple,
        choices=[(lines[0], f"{listed(lines)} share one detection") for lines in offer.branches],
    )
    places = [(place.key, place.label) for place in offer.places]
    for row in range(FIXED_ROWS):
        fields[f"fixed_{row}_place"] = forms.ChoiceField(
            label="Fix", required=False, choices=[("", "Nothing more" if row else "Nothing"), *places]
        )
        fields[f"fixed_{row}_year"] = forms.ChoiceField(
            label="In", required=False, choices=[("", "Every year"), *((year, year) for year in offer.years)]
        )
        fields[f"fixed_{row}_value"] = forms.FloatField(label="At", required=False)
    return fields


def ticks_in(values: Values, offer: Offer, side: str) -> Ticks:
    """A field that was not posted has the default model's choice."""
    return Ticks(
        side,
        {name: values[f"{side}_{name}"] or ways[0] for name, ways in pooling_choices(offer, side).items()},
        tuple(
            Effect(covariate, *(covariate.name in values[f"{side}_{option}"] for option in OPTIONS))
            for covariate in offer.covariates[side]
            if covariate.name in values[f"{side}_on"]
        ),
        [lines for lines in offer.branches if side == "detection" and lines[0] in values["shared"]],
    )


def values_of_ticks(ticks: Ticks) -> Values:
    side, effects = ticks.side, ticks.effects
    return {
        **{f"{side}_{name}": way for name, way in ticks.pooling.items()},
        f"{side}_on": [each.covariate.name for each in effects],
        **{
            f"{side}_{key}": [each.covariate.name for each in effects if getattr(each, key)]
            for key in OPTIONS
        },
        **({"shared": [lines[0] for lines in ticks.shared]} if side == "detection" else {}),
    }


def fixed_in(values: Values, offer: Offer) -> list[Fixed]:
    places: dict[str, Place] = {place.key: place for place in offer.places}
    rows = []
    for row in range(FIXED_ROWS):
        key, year, value = (values[f"fixed_{row}_{part}"] for part in ("place", "year", "value"))
        if key and (value is None or not 0 <= value <= 1):
            raise Refusal(f"{places[key].label}: give the value to fix it at, from 0 to 1.")
        if key:
            rows.append(Fixed(places[key], value, year))
    return rows


def values_of_fixed(rows: list[Fixed]) -> Values:
    return {
        f"fixed_{index}_{part}": value
        for index, row in enumerate(rows)
        for part, value in (("place", row.place.key), ("year", row.year), ("value", row.value))
    }


def layout(form: forms.Form, offer: Offer) -> Values:
    """The fields in the groups that the page shows."""

    def side_of(side: str) -> Values:
        ticked = {option: form[f"{side}_{option}"].value() or [] for option in ("on", *OPTIONS)}
        rows: list[Values] = [
            {"covariate": each, "may_differ": may_differ_by_unit(each)}
            | {option: each.name in names for option, names in ticked.items()}
            for each in offer.covariates[side]
        ]
        groups = [(name, list(own)) for name, own in groupby(rows, lambda row: row["covariate"].group)]
        return {
            "name": side,
            "title": "Moves between states" if side == ROUTE and offer.has_states else capital(side),
            "unit": ("move" if side == ROUTE else "state") if offer.has_states else UNITS[side],
            "pooling": [form[f"{side}_{name}"] for name in pooling_choices(offer, side)],
            "groups": [
                {"name": name, "rows": own, "is_used": any(r["on"] for r in own)} for name, own in groups
            ],
        }

    return {
        "sides": list(map(side_of, offer.sides)),
        "fixed": [
            {part: form[f"fixed_{row}_{part}"] for part in ("place", "year", "value")}
            for row in range(FIXED_ROWS)
        ],
    }
