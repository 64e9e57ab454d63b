from dataclasses import fields
from datetime import datetime
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from apps.studies.models import Fish, Study
from apps.studies.times import read_time
from apps.tracks.models import Screening
from apps.tracks.review.deciding import Proposal
from apps.tracks.review.rows import Pick
from apps.tracks.rules.fieldwork import Branch
from apps.tracks.rules.screening.rules import RULES
from apps.tracks.rules.screening.thresholds import Thresholds
from apps.tracks.rules.tracks import Verdict
from smoltweb.common.errors import Refusal

# Each verdict's label, its key, and its stock reasons.
ACTIONS = {
    Verdict.ACCEPT: ("Accept", "a", ["Fits the rest of the track", "Plausible at this flow"]),
    Verdict.REJECT: ("Reject", "r", ["False detection", "Code collision", "Dead fish or shed tag"]),
    Verdict.EXCLUDE: ("Exclude fish", "x", ["Tag known to be faulty", "Died of tagging", "Not a migrant"]),
    Verdict.EATEN: ("Eaten", "e", ["Moves like a predator", "Predation sensor triggered"]),
}
BRANCHES = {
    Branch.LAST: (
        "The last branch",
        "The one by which the fish went on, as in the Seymour River study. It suits survival by route.",
    ),
    Branch.FIRST: (
        "The first branch",
        "The one that the fish tried first. If it turned back, the lines further down that branch count as "
        "having missed it, and where the branches never meet again it looks lost.",
    ),
}


class DecisionForm(forms.Form):
    """One verdict and one reason for all that is ticked. On a fish's page, no tick means that fish."""

    verdict = forms.ChoiceField(
        choices=[(each.value, each.value) for each in Verdict],
        error_messages={"required": "Choose accept, reject, exclude or eaten."},
    )
    reason = forms.CharField(
        max_length=500, error_messages={"required": "Give a reason, so that others can follow the decision."}
    )
    time = forms.CharField(required=False)
    pick = forms.Field(required=False, widget=forms.MultipleHiddenInput)

    actions = ACTIONS

    def __init__(self, study: Study, data: Any = None, fish: Fish | None = None) -> None:
        super().__init__(data)
        self.study, self.fish = study, fish

    def clean_time(self) -> datetime | None:
        text = self.cleaned_data["time"]
        is_wanted = text and self.cleaned_data.get("verdict") == Verdict.EATEN
        return read_time(text, self.study.zone) if is_wanted else None

    def clean_pick(self) -> list[Pick]:
        try:
            picks = [Pick.read(text) for text in self.cleaned_data["pick"] or ()]
        except (ValueError, OverflowError, RecursionError):
            raise ValidationError("The ticks could not be read. Tick them again.") from None
        if not (picks or self.fish):
            raise ValidationError("Tick at least one row.")
        return picks or [Pick(self.fish.pk if self.fish else 0)]

    def proposals(self) -> list[Proposal]:
        verdict, reason = Verdict(self.cleaned_data["verdict"]), self.cleaned_data["reason"]
        by_fish: dict[int, list[Pick]] = {}
        for pick in self.cleaned_data["pick"]:
            by_fish.setdefault(pick.fish, []).append(pick)
        proposals = []
        for pk, picks in by_fish.items():
            if not (fish := self.study.fish.filter(pk=pk).first()):
                raise Refusal("A ticked fish is no longer in this study.")
            if verdict == Verdict.EXCLUDE:
                proposals.append(Proposal(verdict, fish, reason))
            elif verdict == Verdict.EATEN:
                proposals.append(Proposal(verdict, fish, reason, time=self._eaten_at(fish, picks)))
            else:
                proposals += [_on_visit(verdict, fish, reason, pick) for pick in picks]
        return proposals

    def _eaten_at(self, fish: Fish, picks: list[Pick]) -> datetime:
        time = self.cleaned_data["time"] or min((pick.start for pick in picks if pick.line), default=None)
        if time is None:
            raise Refusal(
                f"When was fish {fish} eaten? On its page, type a time or tick the predator's first visit."
            )
        return time


def _on_visit(verdict: Verdict, fish: Fish, reason: str, pick: Pick) -> Proposal:
    if pick.line:
        return Proposal(verdict, fish, reason, pick.line, pick.start, seen=pick.seen)
    if verdict == Verdict.ACCEPT and pick.flags:
        return Proposal(verdict, fish, reason, settles=pick.flags.split())
    raise Refusal(f"Which visit of fish {fish}? On its page, tick the visits to {verdict}.")


class ScreeningForm(forms.ModelForm):
    rules = {name: (rule.title, rule.advice) for name, rule in RULES.items()}
    branches = BRANCHES

    class Meta:
        model = Screening
        fields = [each.name for each in fields(Thresholds)]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["two_branches"].required = self.fields["false_hit_percent"].required = False

    def clean_false_hit_percent(self) -> float:
        percent = self.cleaned_data["false_hit_percent"]
        return self.instance.false_hit_percent if percent is None else percent

    def clean_two_branches(self) -> str:
        return self.cleaned_data["two_branches"] or self.instance.two_branches

    def groups(self) -> dict[str, list[forms.BoundField]]:
        own = {
            rule.label: [self[name] for name in rule.own_thresholds]
            for rule in RULES.values()
            if rule.own_thresholds
        }
        taken = {"rule", "two_branches", *(each.name for group in own.values() for each in group)}
        return {
            "Visits, flags and the default rule": [each for each in self if each.name not in taken],
            **own,
        }
