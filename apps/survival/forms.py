import json
from collections.abc import Sequence
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from apps.survival.engine.data import AS_HEARD
from apps.survival.engine.ml.options import PRESETS as ML_PRESETS
from apps.survival.engine.priors import MAX_SENTINEL_SAMPLE_SIZE, SENTINEL_SAMPLE_SIZE
from apps.survival.engine.spec import COMPONENTS, DROP, FIRST_REACH_FIXED, KEEP, ROUTE, load_spec
from apps.survival.ml.forms import ML_FIELDS, MlFields
from apps.tracks.models import RULE_NAMES
from smoltweb.refusal import Refusal

SHARED = ("per_km", "missing", "screening", "eaten", "unheard")
SIDES = (*COMPONENTS, ROUTE)
FORMULAS = forms.Textarea({"rows": 2, "class": "code formulas", "spellcheck": "false"})


class FitForm(MlFields):
    """It writes the same specification that commands and the API take."""

    name = forms.CharField(max_length=200, required=False, help_text="Optional: how this fit is listed.")
    method = forms.ChoiceField(
        required=False,
        initial="bayes",
        widget=forms.RadioSelect,
        choices=[
            ("bayes", "Bayesian: years and rivers can borrow from each other"),
            ("ml", "Maximum likelihood: as in Program MARK, with sets of models"),
        ],
    )
    preset = forms.ChoiceField(
        label="Model",
        required=False,
        choices=[
            ("", "Default: each reach and line, with rivers and years varying around it"),
            ("chaput", "Chaput et al. (2019): years within rivers and bays, fork length and tag model"),
            ("stich", "Stich et al. (2015): each reach and route; detection by tag and discharge"),
        ],
    )
    survival = forms.CharField(
        label="Survival formula",
        required=False,
        widget=FORMULAS,
        help_text="Optional, such as ~ reach + fork_length_mm. It replaces the model's.",
    )
    detection = forms.CharField(
        label="Detection formula",
        required=False,
        widget=FORMULAS,
        help_text="Optional, such as ~ line + year.",
    )
    route = forms.CharField(
        label="Route formula",
        required=False,
        widget=FORMULAS,
        help_text="Optional, for the share that takes each branch of a fork, such as ~ to + origin.",
    )
    per_km = forms.BooleanField(label="The survival formula is per km", required=False)
    missing = forms.ChoiceField(
        label="Where a fish lacks a covariate",
        required=False,
        choices=[
            ("", "Stop, and say which fish"),
            ("drop", "Leave those fish out"),
            ("mean", "Give them the mean"),
        ],
    )
    screening = forms.ChoiceField(
        label="Screening rule", required=False, choices=[("", "The study's own"), *RULE_NAMES.items()]
    )
    eaten = forms.ChoiceField(
        label="Eaten fish",
        required=False,
        choices=[
            ("", "Cut each history where the fish was eaten"),
            (AS_HEARD, "Fit them as heard, and give Gibson's adjustment"),
        ],
    )
    unheard = forms.ChoiceField(
        label="Fish never heard after release",
        required=False,
        choices=[
            ("", "Keep them, except in Gibson's set"),
            (KEEP, "Keep them"),
            (DROP, "Leave them out; the others enter at their first detection"),
            (FIRST_REACH_FIXED, "Leave them out; fix the first reach's survival at 1 (Gibson)"),
        ],
        help_text="Without them, survival is no longer that of the fish released.",
    )
    sentinel_line = forms.ChoiceField(label="Line", required=False)
    sentinel_share = forms.FloatField(
        label="Mean share heard", required=False, help_text="From 0 to 1, such as 0.44."
    )
    sentinel_sample_size = forms.FloatField(
        label="Worth how many fish",
        required=False,
        min_value=1,
        max_value=MAX_SENTINEL_SAMPLE_SIZE,
        help_text=f"{SENTINEL_SAMPLE_SIZE} unless you say otherwise. Never the number of pings.",
    )
    spec = forms.CharField(
        label="Specification in JSON",
        required=False,
        widget=forms.Textarea({"rows": 10, "class": "code", "spellcheck": "false"}),
        help_text="For blocks, fixed values and every other key. The fields above are added to it.",
    )

    def __init__(self, lines: Sequence[str], *args: Any) -> None:
        super().__init__(*args, label_suffix="")  # type: ignore[misc]
        for name, none in (("sentinel_line", "No test"), ("pool_from", "Nowhere, or the preset's choice")):
            self.fields[name].choices = [("", none), *((line, line) for line in lines)]  # type: ignore[attr-defined]

    def specification(self) -> dict[str, Any]:
        """The fields of the other method are hidden, and do not count."""
        values = self.cleaned_data
        is_ml = values["method"] == "ml"
        chosen = {key: values[key] for key in SHARED if values[key]}
        chosen |= self.ml_keys() if is_ml else self._bayesian_keys()
        for side in SIDES:
            formulas = [line.strip() for line in values[side].splitlines() if line.strip()]
            if len(formulas) == 1:
                chosen[side] = formulas[0]
            elif formulas and is_ml:
                chosen.setdefault("models", {})[side] = formulas
            elif formulas:
                raise Refusal(
                    f"A Bayesian fit takes one {side} formula, on one line. To compare several, choose "
                    "maximum likelihood."
                )
        written = load_spec(values["spec"] or "{}", "The specification")
        if not isinstance(written, dict):
            raise Refusal('The specification must be an object, such as {"seed": 2}.')
        if twice := [key for key in chosen if key in written]:
            raise Refusal(f'"{twice[0]}" is given both in its own field and in the JSON. Keep one.')
        return chosen | written

    def _bayesian_keys(self) -> dict[str, Any]:
        values = self.cleaned_data
        chosen = {"preset": values["preset"]} if values["preset"] else {}
        if values["sentinel_line"] or values["sentinel_share"] is not None:
            if not values["sentinel_line"] or values["sentinel_share"] is None:
                raise Refusal("A sentinel test needs both its line and the share heard.")
            size = values["sentinel_sample_size"] or SENTINEL_SAMPLE_SIZE
            chosen["sentinel"] = {
                values["sentinel_line"]: {"share": values["sentinel_share"], "sample_size": size}
            }
        return chosen

    def values_for(self, spec: dict[str, Any]) -> dict[str, Any]:
        """The values that write this specification again. What no field can hold goes in the JSON."""
        rest = {key: value for key, value in spec.items() if value is not None}
        is_ml = rest.pop("method", None) == "ml" or rest.get("preset") in ML_PRESETS
        values: dict[str, Any] = {"method": "ml" if is_ml else "bayes"}
        for name, key in (
            {key: key for key in SHARED} | (ML_FIELDS if is_ml else {"preset": "preset"})
        ).items():
            if rest.get(key) and self._holds(name, rest[key]):
                values[name] = rest.pop(key)
        values |= {side: rest.pop(side) for side in SIDES if _are_lines([rest.get(side)])}
        models = rest.get("models", {})
        if models and all(
            side in SIDES and side not in spec and _are_lines(each) and len(each) > 1
            for side, each in models.items()
        ):
            values |= {side: "\n".join(each) for side, each in rest.pop("models").items()}
        if len(rest.get("sentinel", ())) == 1 and self._holds("sentinel_line", *rest["sentinel"]):
            ((line, test),) = rest.pop("sentinel").items()
            test = test if isinstance(test, dict) else {"share": test}
            values |= {"sentinel_line": line} | {f"sentinel_{key}": value for key, value in test.items()}
        return values | {"spec": json.dumps(rest, indent=2, ensure_ascii=False) if rest else ""}

    def _holds(self, name: str, value: Any) -> bool:
        try:
            return bool(self.fields[name].clean(value) == value)
        except ValidationError:
            return False


def _are_lines(formulas: Any) -> bool:
    return isinstance(formulas, list) and all(
        isinstance(each, str) and len(each.splitlines()) == 1 for each in formulas
    )


class SourceForm(forms.Form):
    histories = forms.IntegerField(required=False)
    again = forms.IntegerField(required=False)


class OverlayForm(forms.Form):
    other = forms.IntegerField()


class DifferenceForm(forms.Form):
    first = forms.IntegerField()
    second = forms.IntegerField()
