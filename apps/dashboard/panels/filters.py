"""Which fish the dashboard is about. The choice lives in the address."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlencode

from smoltweb.common.text import natural, some

LABELS = {"river": "River", "year": "Year", "release_group": "Release group"}

Cohort = Mapping[str, Any]  # what a fish, or fish that are alike, have for each of LABELS


@dataclass(frozen=True)
class Filters:
    chosen: dict[str, str] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.chosen)

    def __str__(self) -> str:
        return ", ".join(self.chosen.values())

    @property
    def query(self) -> str:
        return urlencode(self.chosen)

    def keeps(self, cohort: Cohort) -> bool:
        return all(cohort.get(name) == value for name, value in self.chosen.items())


@dataclass(frozen=True)
class Choice:
    name: str
    label: str
    values: list[str]
    chosen: str


def read_filters(query: Mapping[str, Any], cohorts: list[Cohort]) -> tuple[Filters, list[str]]:
    """The filters whose values some fish has, and a message for each of the others."""
    chosen, unknown = {}, []
    for name, label in LABELS.items():
        value, known = query.get(name, ""), _values(name, cohorts)
        if value in known:
            chosen[name] = value
        elif value:
            remedy = f"Choose from: {some(known)}." if known else "This study has no fish yet."
            unknown.append(f'No fish has the {label.lower()} "{value}". {remedy}')
    return Filters(chosen), unknown


def choices(filters: Filters, cohorts: list[Cohort]) -> list[Choice]:
    """Those worth offering. Release groups can number hundreds, so the river and year narrow them."""
    wider = Filters({name: value for name, value in filters.chosen.items() if name != "release_group"})
    offered = []
    for name, label in LABELS.items():
        among = filter(wider.keeps, cohorts) if name == "release_group" else cohorts
        values = _values(name, [*among, filters.chosen])
        if len(values) > 1 or name in filters.chosen:
            offered.append(Choice(name, label, values, filters.chosen.get(name, "")))
    return offered


def _values(name: str, cohorts: Iterable[Cohort]) -> list[str]:
    return sorted({cohort[name] for cohort in cohorts if name in cohort}, key=natural)
