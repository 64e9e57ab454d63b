from collections.abc import Sequence
from typing import Any

from django import forms

from apps.survival.builder.fields import fixed_in, tick_fields, ticks_in
from apps.survival.builder.ml_fields import ML_FIELDS, OWN_MODEL, MlFields
from apps.survival.builder.offer import Offer
from apps.survival.builder.ticks import Sentinel, Ticks, averaged_over, default_ticks, for_method, write
from apps.survival.engine import (
    AS_HEARD,
    ATLAS,
    CJS,
    COMPONENTS,
    DROP,
    FIRST_REACH_FIXED,
    KEEP,
    MAX_SENTINEL_SAMPLE_SIZE,
    NO_CURVE,
    ROUTE,
    SENTINEL_SAMPLE_SIZE,
    STATES,
    load_spec,
    read_list,
)
from apps.survival.engine import PRESETS as ML_PRESETS
from apps.survival.fits.spec_names import names_in
from apps.survival.wording import TAG_CURVES
from apps.tracks.models import RULE_NAMES
from smoltweb.common.errors import Refusal
from smoltweb.common.text import capital

SIDES = (*COMPONENTS, ROUTE)
SHARED = (
    *("as_published", "per_km", "missing", "screening", "eaten", "unheard", "coding"),
    *("timing", "tag_life", "seed"),
)
SAMPLING = ("chains", "draws", "target_accept")
# The page's style tells an empty formula by its placeholder.
FORMULAS = forms.Textarea({"rows": 2, "class": "code formulas", "spellcheck": "false", "placeholder": " "})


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
        initial="",
        widget=forms.RadioSelect,
        choices=[
            OWN_MODEL,
            ("chaput", "Chaput et al. (2019): years within rivers and bays, fork length and tag model"),
            ("stich", "Stich et al. (2015): each reach and route; detection by tag and discharge"),
        ],
    )
    as_published = forms.BooleanField(label="As published", required=False)
    survival = forms.CharField(
        label="Survival formula",
        required=False,
        widget=FORMULAS,
        help_text="Such as ~ reach + fork_length_mm.",
    )
    detection = forms.CharField(
        label="Detection formula",
        required=False,
        widget=FORMULAS,
        help_text="Such as ~ line + year.",
    )
    route = forms.CharField(
        label="Route formula",
        required=False,
        widget=FORMULAS,
        help_text="For the share that takes each branch of a fork, such as ~ to + origin.",
    )
    per_km = forms.BooleanField(label="Model survival per km", required=False)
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
    timing = forms.NullBooleanField(
        label="Passage times",
        required=False,
        widget=forms.Select(
            choices=[
                ("", "Use them, except in a model as published"),
                (True, "Use them"),
                (False, "Leave them out: the plain model, as in MARK"),
            ]
        ),
        help_text="Without them, a fish that passes while a line is out, or with a dead tag, looks dead.",
    )
    tag_life = forms.ChoiceField(
        label="Tag-life curve",
        required=False,
        choices=[
            ("", "Choose by the tag-life test"),
            *((name, capital(words)) for name, words in TAG_CURVES.items()),
            (NO_CURVE, "None: take every tag to last"),
        ],
    )
    coding = forms.ChoiceField(
        label="What the histories' marks mean",
        required=False,
        choices=[
            ("", "Stop if they could be read two ways"),
            (CJS, "Each digit is a line: heard or not"),
            (STATES, "Digits and letters are states"),
            (ATLAS, "A 2 is heard and removed, as in ATLAS"),
        ],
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
    chains = forms.IntegerField(required=False, help_text="4 unless you say otherwise.")
    draws = forms.IntegerField(label="Draws a chain", required=False, help_text="Empty: until it converges.")
    target_accept = forms.FloatField(
        label="Target acceptance", required=False, help_text="Empty: raised until few draws diverge."
    )
    seed = forms.IntegerField(required=False, help_text="1 unless you say otherwise.")
    spec = forms.CharField(
        label="Specification in JSON",
        required=False,
        widget=forms.Textarea({"rows": 10, "class": "code", "spellcheck": "false"}),
        help_text="For blocks, priors and every other key. The fields above are added to it.",
    )

    def __init__(self, lines: Sequence[str], offer: Offer, *args: Any) -> None:
        super().__init__(*args, label_suffix="")  # type: ignore[misc]
        self.offer = offer
        self.fields |= tick_fields(offer)
        for name, none in (("sentinel_line", "No test"), ("pool_from", "Nowhere, or the preset's choice")):
            self.fields[name].choices = [("", none), *((line, line) for line in lines)]  # type: ignore[attr-defined]

    def specification(self) -> dict[str, Any]:
        """Hidden fields do not count: the other method's, and ticks under a preset or a formula."""
        values = self.cleaned_data
        is_ml = values["method"] == "ml"
        chosen = {
            key: values[name]
            for name, key in self.plain_fields(is_ml).items()
            if (values[name] is not False or name == "timing") and values[name] not in ("", None, [])
        }
        if is_ml:
            chosen = self.ml_keys() | chosen
        written = load_spec(values["spec"] or "{}", "The specification")
        if not isinstance(written, dict):
            raise Refusal('The specification must be an object, such as {"seed": 2}.')
        test = None if is_ml else self._sentinel()
        if "preset" not in chosen:
            chosen.pop("as_published", None)
        ticked = [
            ticks
            for side in SIDES
            if (ticks := self._add_side(side, chosen, written, test if side == "detection" else None))
        ]
        rest = {key: value for key, value in chosen.items() if key not in [each.side for each in ticked]}
        if averaged := averaged_over(ticked, self.offer, names_in(rest | written).certain):
            listed = read_list(written.get("average_over") or [], "average_over")
            written["average_over"] = [*averaged, *(name for name in listed if name not in averaged)]
        if twice := [key for key in chosen if key in written]:
            raise Refusal(f'"{twice[0]}" is given both in its own fields and in the JSON. Keep one.')
        return chosen | written

    @staticmethod
    def plain_fields(is_ml: bool) -> dict[str, str]:
        """The fields that each write one key as it is."""
        own = ML_FIELDS if is_ml else {key: key for key in ("preset", *SAMPLING)}
        return own | {key: key for key in SHARED}

    @staticmethod
    def takes_fixed(side: str, preset: str | None) -> bool:
        """With the other presets, fixed values alone would take the place of that part of the preset."""
        return not preset or (preset in ML_PRESETS and side != ROUTE)

    def lines_of_fit(self, unheard: Any) -> list[str]:
        return self.offer.lines_after_entry if unheard == DROP else self.offer.lines

    def _add_side(
        self, side: str, chosen: dict[str, Any], written: dict[str, Any], test: Sentinel | None
    ) -> Ticks | None:
        """It returns the ticks that it has written, if any."""
        values, is_ml, ticked = self.cleaned_data, "method" in chosen, None
        formulas = [line.strip() for line in values[side].splitlines() if line.strip()]
        fixed = [row.block() for row in fixed_in(values, self.offer) if row.place.side == side]
        preset = chosen.get("preset") or written.get("preset")
        blocks: list[Any] = []
        if len(formulas) > 1 and not is_ml:
            raise Refusal(
                f"A Bayesian fit takes one {side} formula, on one line. To compare several, choose "
                "maximum likelihood."
            )
        if len(formulas) > 1:
            chosen.setdefault("models", {})[side] = formulas
        elif formulas:
            blocks = [*formulas]
        elif fixed and not self.takes_fixed(side, preset):
            raise Refusal(
                f"A fixed value would replace the whole {side} model of the preset. Take it out, or choose "
                "your own model."
            )
        elif side in self.offer.protections and "preset" not in chosen:
            ticks = for_method(ticks_in(values, self.offer, side), is_ml)
            if ticks != default_ticks(self.offer, side, is_ml) or (test and fixed):
                lines = self.lines_of_fit(chosen.get("unheard") or written.get("unheard"))
                made, test, ticked = write(ticks, self.offer, lines, test), None, ticks
                blocks = [each["formula"] if len(each) == 1 else each for each in made.blocks]
                if made.weighed:
                    chosen.setdefault("inclusion", {})[side] = made.weighed
        if blocks or fixed:
            chosen[side] = blocks[0] if len(blocks) == 1 and not fixed else blocks + fixed
        if test:
            chosen["sentinel"] = {test.line: {"share": test.share, "sample_size": test.sample_size}}
        return ticked

    def _sentinel(self) -> Sentinel | None:
        line, share, size = (self.cleaned_data[f"sentinel_{key}"] for key in ("line", "share", "sample_size"))
        if not line and share is None:
            return None
        if not line or share is None:
            raise Refusal("A sentinel test needs both its line and the share heard.")
        return Sentinel(line, share, size or SENTINEL_SAMPLE_SIZE)


class SourceForm(forms.Form):
    histories = forms.IntegerField(required=False)
    again = forms.IntegerField(required=False)
