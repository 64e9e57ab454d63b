"""The form's values that write an earlier specification again. What no field can hold goes in the JSON."""

import json
from typing import Any

from django.core.exceptions import ValidationError

from apps.survival.builder.fields import FIXED_ROWS, Values, values_of_fixed, values_of_ticks
from apps.survival.builder.forms import SIDES, FitForm
from apps.survival.builder.from_spec import read_fixed, read_ticks, with_weighed
from apps.survival.builder.ticks import Fixed, Sentinel, Ticks, averaged_over, default_ticks
from apps.survival.engine import PRESETS as ML_PRESETS
from apps.survival.engine import parse_blocks, parse_spec
from apps.survival.fits.spec_names import names_in


def initial_values(form: FitForm, spec: dict[str, Any]) -> Values:
    """Ticks are no copy of formulas if they would average over more than the specification does."""
    return _Copy(form, spec, may_tick=True).whole() or _Copy(form, spec, may_tick=False).whole()


class _Copy:
    """Each step moves what it can from `rest` to `values`."""

    def __init__(self, form: FitForm, spec: dict[str, Any], may_tick: bool) -> None:
        self.form, self.offer, self.may_tick = form, form.offer, may_tick
        self.spec = {key: value for key, value in spec.items() if value is not None}
        self.rest = dict(self.spec)
        self.is_ml = self.rest.pop("method", None) == "ml" or spec.get("preset") in ML_PRESETS
        self.values: Values = {"method": "ml" if self.is_ml else "bayes"}
        self.lines = form.lines_of_fit(spec.get("unheard"))
        self.ticks: dict[str, Ticks] = {}
        self.fixed: list[Fixed] = []
        self.test: Sentinel | None = None

    def whole(self) -> Values:
        for name, key in self.form.plain_fields(self.is_ml).items():
            if key in self.rest and self.rest[key] != [] and self._holds(name, self.rest[key]):
                self.values[name] = self.rest.pop(key)
        for side in SIDES:
            self._side(side)
        self._models()
        self._sentinel()
        self._inclusion()
        if not self._average_over():
            return {}
        for side in self.offer.sides:
            self.values |= values_of_ticks(
                self.ticks.get(side) or default_ticks(self.offer, side, self.is_ml)
            )
        written = json.dumps(self.rest, indent=2, ensure_ascii=False) if self.rest else ""
        return self.values | values_of_fixed(self.fixed) | {"spec": written}

    def _holds(self, name: str, value: Any) -> bool:
        try:
            return bool(self.form.fields[name].clean(value) == value)
        except ValidationError:
            return False

    def _side(self, side: str) -> None:
        if not (given := self.rest.get(side)):
            return
        given = given if isinstance(given, list) else [given]
        pairs = list(zip(given, parse_blocks(given, side), strict=True))
        free = [written for written, block in pairs if block.fixed is None]
        fixed = read_fixed([block for _, block in pairs if block.fixed is not None], side, self.offer)
        if fixed is None or len(self.fixed + fixed) > FIXED_ROWS:
            return
        if not free and not self.form.takes_fixed(side, self.spec.get("preset")):
            return
        if free and not (self._as_ticks(side, free) or self._as_formula(side, free)):
            return
        self.fixed += fixed
        del self.rest[side]

    def _as_ticks(self, side: str, free: list[Any]) -> bool:
        if "preset" in self.spec or side not in self.offer.protections or not self.may_tick:
            return False
        if not (found := read_ticks(free, side, self.offer, self.lines, parse_spec(self.spec))):
            return False
        ticks, test = found
        # The default ticks write nothing, which in a set can be another model.
        is_default = ticks == default_ticks(self.offer, side, self.is_ml)
        if is_default and (parse_spec(self.spec).is_set):
            return False
        if test and not self._holds("sentinel_line", test.line):
            return False
        self.ticks[side], self.test = ticks, test or self.test
        return True

    def _as_formula(self, side: str, free: list[Any]) -> bool:
        texts = [
            each["formula"] if isinstance(each, dict) and [*each] == ["formula"] else each for each in free
        ]
        if is_one := len(texts) == 1 and _are_lines(texts):
            self.values[side] = texts[0]
        return is_one

    def _models(self) -> None:
        models = self.rest.get("models", {})
        if models and all(
            side in SIDES and side not in (*self.rest, *self.values) and _are_lines(each) and len(each) > 1
            for side, each in models.items()
        ):
            self.values |= {side: "\n".join(each) for side, each in self.rest.pop("models").items()}

    def _sentinel(self) -> None:
        if self.test:
            self.values |= {f"sentinel_{key}": value for key, value in vars(self.test).items()}
        elif len(self.rest.get("sentinel", ())) == 1 and self._holds("sentinel_line", *self.rest["sentinel"]):
            ((line, test),) = self.rest.pop("sentinel").items()
            test = test if isinstance(test, dict) else {"share": test}
            self.values |= {"sentinel_line": line} | {f"sentinel_{key}": value for key, value in test.items()}

    def _average_over(self) -> bool:
        named = names_in({key: value for key, value in self.spec.items() if key not in self.ticks}).certain
        brought, given = (
            averaged_over([*self.ticks.values()], self.offer, named),
            self.rest.pop("average_over", []),
        )
        if others := [name for name in given if name not in brought]:
            self.rest["average_over"] = others
        return set(brought) <= set(given)

    def _inclusion(self) -> None:
        marked = self.rest.get("inclusion")
        if not marked or not marked.keys() <= self.ticks.keys():
            return
        found = {
            side: with_weighed(
                self.ticks[side],
                terms or [],
                self.offer,
                self.lines,
                self.test if side == "detection" else None,
            )
            for side, terms in marked.items()
        }
        if all(found.values()):
            self.ticks |= {side: ticks for side, ticks in found.items() if ticks}
            del self.rest["inclusion"]


def _are_lines(formulas: Any) -> bool:
    return isinstance(formulas, list) and all(
        isinstance(each, str) and len(each.splitlines()) == 1 for each in formulas
    )
