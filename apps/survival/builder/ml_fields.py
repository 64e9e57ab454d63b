"""The part of the fit form that is for maximum likelihood alone."""

from typing import Any

from django import forms

from apps.survival.engine import PROFILE, MlOptions
from apps.survival.wording import TESTS
from smoltweb.common.errors import Refusal

OWN_MODEL = ("", "Your own: choose below what each part depends on")
# Each field, and the key of the specification that it writes.
ML_FIELDS = {
    "ml_preset": "preset",
    "c_hat_value": "c_hat",
    **{
        key: key for key in ("c_hat", "goodness_of_fit", "simulations", "pool_from", "bootstrap", "intervals")
    },
}


class MlFields(forms.Form):
    """The specification checks their limits, so that a hidden field can never stop the form."""

    ml_preset = forms.ChoiceField(
        label="Model or set",
        required=False,
        initial="",
        widget=forms.RadioSelect,
        choices=[
            OWN_MODEL,
            ("gibson", "Gibson et al. (2015): survival per km by reach and group, averaged over their set"),
            ("seymour", "Seymour steelhead study: fork length and tag burden, with bootstrapped rates"),
        ],
    )
    goodness_of_fit = forms.MultipleChoiceField(
        label="Tests",
        required=False,
        choices=TESTS.items(),
        widget=forms.CheckboxSelectMultiple,
        help_text="With none ticked, the first two are run. The last two simulate, and take longer.",
    )
    simulations = forms.IntegerField(
        label="Simulations", required=False, help_text=f"{MlOptions.simulations} unless you say otherwise."
    )
    c_hat = forms.ChoiceField(
        label="Take c-hat from",
        required=False,
        choices=[("", "No test, or the preset's choice"), *TESTS.items()],
        help_text="Above 1, it widens the intervals and turns AICc into QAICc.",
    )
    c_hat_value = forms.FloatField(label="Or give c-hat", required=False, help_text="1 or more.")
    pool_from = forms.ChoiceField(
        label="The corridor begins at",
        required=False,
        help_text="From this line down, groups released at different places are pooled, and that is tested.",
    )
    bootstrap = forms.IntegerField(
        label="Resamples of fish",
        required=False,
        help_text="For bootstrap intervals of survival per km and per day. The Seymour study took 1,000.",
    )
    intervals = forms.ChoiceField(
        required=False,
        choices=[
            ("", "Logit, and profile likelihood at a boundary"),
            (PROFILE, "Profile likelihood for all"),
        ],
    )

    def ml_keys(self) -> dict[str, Any]:
        values = self.cleaned_data
        if values["c_hat"] and values["c_hat_value"] is not None:
            raise Refusal("c-hat is both taken from a test and given. Keep one.")
        given = {key: values[name] for name, key in ML_FIELDS.items() if values[name] not in ("", None, [])}
        return {"method": "ml", **given}
