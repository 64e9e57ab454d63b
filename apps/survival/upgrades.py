"""A one-time step from release 0.2.0, where `reach_type` could be a plain covariate and had aliases.

A column of types, however spelt, becomes the reaches' types. Any other becomes the covariate `reach_kind`.
Specifications follow. No result changes. A released migration imports this module, so it must stay here.
"""

import json
import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import chain, count
from typing import Any

from apps.ingest.formats.sheets.own import is_type_column, type_spelt
from apps.survival.engine import FitData

TYPE = "reach_type"
OTHER = "reach_kind"

Columns = dict[str, Any]  # a reach's covariates and its type, as a fit holds them

_MENTION = re.compile(r"reach[\W_]*type", re.IGNORECASE)
_NAME = r"[^\W\d][\w.]*|`[^`]+`"
_TEXT = r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""
_TOKEN = re.compile(
    rf"""(?P<left>{_NAME})(?P<is>(?:\s|\)|,\s*sum)*[=!]=[\s(]*)(?P<level>{_TEXT})
    |(?P<first>{_TEXT})(?P<equals>[\s)]*[=!]=(?:[\s(]|C(?=\s*\())*)(?P<right>{_NAME})
    |{_TEXT}
    |(?P<name>{_NAME})""",
    re.VERBOSE,
)


def retype_reaches(apps: Any, study: int) -> None:
    def rows(label: str, owner: str = "study") -> Any:
        return apps.get_model(label)._base_manager.filter(**{owner: study})

    fish = {name for own in rows("studies.Fish").values_list("covariates", flat=True) for name in own}
    reaches = [_columns(*each) for each in rows("studies.Reach").values_list("covariates", TYPE)]
    change = _Change(reaches, fish)
    for records in (rows("studies.Reach"), rows("studies.HistoricalReach")):  # an undo goes back to those
        for key, covariates, kind in list(records.values_list("pk", "covariates", TYPE)):
            if any(map(is_type_column, covariates)) or (kind and change.new_names[TYPE] != TYPE):
                columns = change.columns(_columns(covariates, kind))
                records.filter(pk=key).update(reach_type=columns.pop(TYPE, ""), covariates=columns)
    members = rows("survival.FitSetMember", "fit_set__study")
    for records in (rows("survival.Season"), rows("survival.FitSet"), members):
        for key, spec in list(records.values_list("pk", "spec")):
            records.filter(pk=key).update(spec=change.spec(spec))
    fits = rows("survival.Fit")
    for key, spec in list(fits.values_list("pk", "spec")):
        if change.alters_data or _MENTION.search(json.dumps(spec)):
            fit = fits.filter(pk=key)
            fit.update(**_fit_values(fit.values("spec", "data", "result", "histories").get(), change))


def _fit_values(fit: dict[str, Any], of_study: "_Change") -> dict[str, Any]:
    data, result = fit["data"], fit["result"]
    own = _Change([reach["covariates"] for reach in data["reaches"]], of_study.fish)
    values: dict[str, Any] = {
        "spec": (of_study if result and not fit["histories"] else own).spec(fit["spec"])
    }
    if own.alters_data:
        reaches = [reach | {"covariates": own.columns(reach["covariates"])} for reach in data["reaches"]]
        retyped = data | {"reaches": reaches}
        values["data_digest"] = FitData.from_json(retyped).digest()  # so that it does not go stale
        if not result:
            values["data"] = retyped
    if result:  # which goes on naming things as its frozen data do
        written = (result.get("models") or [result])[0]["spec"]
        respelt = {
            "given": own.spec(fit["spec"], keep_names=True),
            "written": own.spec(written, keep_names=True),
        }
        if respelt != {"given": values["spec"], "written": written}:
            values["respelt_specs"] = respelt
    return values


def _columns(covariates: Columns, kind: str) -> Columns:
    if kind and TYPE in covariates:  # the type hid it
        covariates = {"reach type": covariates[TYPE]} | covariates
    return covariates | {TYPE: kind} if kind else covariates


class _Change:
    """What becomes of these reaches' columns that are named as the type."""

    def __init__(self, reaches: list[Columns], fish: set[str]) -> None:
        self.fish = fish
        self.levels: dict[str, set[Any]] = defaultdict(set)
        for name, value in chain.from_iterable(reach.items() for reach in reaches):
            if is_type_column(name) and value != "":
                self.levels[name].add(value)
        taken = {name.lower() for name in chain(fish, *reaches)}
        names = (OTHER if number == 1 else f"{OTHER}_{number}" for number in count(1))
        self._free = (name for name in names if name not in taken)
        self.new_names = {TYPE: TYPE}
        for name in sorted(self.levels, key=lambda name: (name != TYPE, name)):
            is_type = (name == TYPE or len(self.levels) == 1) and _are_types(self.levels[name])
            self.new_names[name] = TYPE if is_type else next(self._free)
        self.alters_data = any(self.columns(reach) != reach for reach in reaches)

    def columns(self, old: Columns) -> Columns:
        new = {name: value for name, value in old.items() if not is_type_column(name)}
        for name in sorted(old.keys() - new.keys(), key=lambda name: (name != TYPE, name)):
            value, kind = old[name], type_spelt(str(old[name]))
            if value == "":
                continue
            if kind and TYPE not in new and self.new_names.get(name, TYPE) == TYPE:
                new[TYPE] = kind
                continue
            # Only an earlier version of a reach can hold a word that the present ones made no room for.
            if self.new_names.get(name, TYPE) == TYPE:
                new[self._spare_name()] = value
                continue
            new[self.new_names[name]] = value
            if name == TYPE and value == kind:  # figures and questions took it as a type
                new[TYPE] = kind
        return new

    def _spare_name(self) -> str:
        if OTHER not in self.new_names:
            self.new_names[OTHER] = next(self._free)
        return self.new_names[OTHER]

    def spec(self, spec: Any, keep_names: bool = False) -> Any:
        """With `keep_names` it is for the reaches as they were, and loses only its aliases."""
        if not isinstance(spec, dict):
            return spec
        given = (spec.get("covariates") or {}).get("reach") or {}
        new_names = (
            {} if keep_names else {old: new for old, new in self.new_names.items() if old not in given}
        )
        speller = _Speller({**self.levels, **given}, new_names, self.fish)
        return {
            key: value if key in ("covariates", "sentinel") else speller.anything(value)
            for key, value in spec.items()
        }


def _are_types(levels: Iterable[Any]) -> bool:
    """Two spellings of one type were two levels of a model, and must stay so."""
    kinds = [type_spelt(str(level)) for level in levels]
    return all(kinds) and len(set(kinds)) == len(kinds)


class _Speller:
    def __init__(self, levels: dict[str, Collection[Any]], new_names: dict[str, str], fish: set[str]) -> None:
        self.levels, self.new_names, self.fish = levels, new_names, fish

    def anything(self, given: Any) -> Any:
        if isinstance(given, str):
            return _TOKEN.sub(self._token, given) if _MENTION.search(given) else given
        if isinstance(given, list):
            return [self.anything(each) for each in given]
        if not isinstance(given, dict):
            return given
        return dict(self._entry(key, value) for key, value in given.items())

    def _entry(self, key: str, value: Any) -> tuple[str, Any]:
        if key == "name":
            return key, value
        if key != "where" or not isinstance(value, dict):
            return self.anything(key), self.anything(value)
        return key, {
            self._name(name): [self._level(name, each) for each in levels]
            if isinstance(levels, list)
            else self._level(name, levels)
            for name, levels in value.items()
        }

    def _column(self, name: str) -> str | None:
        """The one that 0.2.0 took this name for."""
        if name in self.levels:
            return name if is_type_column(name) else None
        return TYPE if TYPE in self.levels and is_type_column(name) and name not in self.fish else None

    def _name(self, name: str) -> str:
        return self.new_names.get(column, column) if (column := self._column(name)) else name

    def _level(self, name: str, level: Any) -> Any:
        if not (column := self._column(name)) or not (kind := type_spelt(str(level))):
            return level
        was_alias = column == TYPE and level not in self.levels[TYPE] and kind in self.levels[TYPE]
        return kind if was_alias or self.new_names.get(column) == TYPE else level

    def _token(self, found: re.Match[str]) -> str:
        written = found["left"] or found["right"] or found["name"] or ""
        if not self._column(name := written.strip("`")):
            return found[0]
        new = written if self._name(name) == name else self._name(name)
        if not (text := found["level"] or found["first"]):
            return new
        text = f"{text[0]}{self._level(name, text[1:-1])}{text[0]}"
        return f"{new}{found['is']}{text}" if found["left"] else f"{text}{found['equals']}{new}"
