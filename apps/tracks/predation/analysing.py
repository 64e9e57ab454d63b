"""A study's predation analysis, and what a person does with it. The page, API and command all come here."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from django import forms
from django.db import transaction
from django.utils.datastructures import MultiValueDict

from apps.accounts.models import User
from apps.studies.models import Study
from apps.studies.models.labels import fish_keys, with_labels
from apps.studies.times import read_time
from apps.tracks.models import Decision, PredatorLine
from apps.tracks.passages.histories import answer
from apps.tracks.passages.screened import Screened
from apps.tracks.review import deciding
from apps.tracks.rules.predation.analysis import analyse
from apps.tracks.rules.predation.choices import Choices, check_lines
from apps.tracks.rules.predation.results import Analysis
from apps.tracks.rules.tracks import Verdict
from smoltweb.common.errors import Refusal
from smoltweb.common.times import to_microseconds

LONGEST_REASON = 500


class _Query(forms.Form):
    river = forms.CharField(required=False, empty_value=None)
    year = forms.IntegerField(required=False)
    clusters = forms.IntegerField(required=False)
    start = forms.CharField(required=False)
    end = forms.CharField(required=False)

    def __init__(self, query: Mapping[str, Any], study: Study) -> None:
        super().__init__(query)
        self.study = study

    def clean_start(self) -> int | None:
        return self._time("start")

    def clean_end(self) -> int | None:
        return self._time("end")

    def _time(self, name: str) -> int | None:
        text = self.cleaned_data[name]
        return to_microseconds(read_time(text, self.study.zone)) if text else None


def remembered_lines(study: Study) -> dict[str, tuple[str, ...]]:
    rows = list(
        PredatorLine.objects.filter(study=study, line__is_line=True).values_list("part", "line__name")
    )
    return {part: tuple(name for its, name in rows if its == part) for part in PredatorLine.Part.values}


@transaction.atomic
def remember_lines(study: Study, grounds: Sequence[str], side_branch: Sequence[str]) -> None:
    study.hold()
    lines = {line.name: line for line in study.places.filter(is_line=True)}
    check_lines(Choices(grounds=tuple(grounds), side_branch=tuple(side_branch)), lines)
    PredatorLine.objects.filter(study=study).delete()
    PredatorLine.objects.bulk_create(
        PredatorLine(study=study, line=lines[name], part=part)
        for part, names in zip(PredatorLine.Part.values, (grounds, side_branch), strict=True)
        for name in dict.fromkeys(names)
    )


def named_lines(study: Study, query: MultiValueDict) -> dict[str, tuple[str, ...]]:
    """Grounds or a side branch that are not given are the study's own, and an empty one is none."""
    return {
        part: tuple(dict.fromkeys(filter(None, query.getlist(part)))) if part in query else usual
        for part, usual in remembered_lines(study).items()
    }


def study_predation(study: Study, query: MultiValueDict | None = None) -> Analysis:
    query = query or MultiValueDict()
    form, lines = _Query(query, study), named_lines(study, query)
    if not form.is_valid():
        raise Refusal(" ".join(f"{name.capitalize()}: {errors[0]}" for name, errors in form.errors.items()))
    given = form.cleaned_data
    choices = Choices(
        river=given["river"],
        year=given["year"],
        grounds=lines["grounds"],
        side_branch=lines["side_branch"],
        start_us=given["start"],
        end_us=given["end"],
        clusters=given["clusters"],
        zone=study.zone,
    )
    found = answer(study, choices, lambda screened: _analysis_or_why_not(screened, choices), cut_eaten=False)
    if isinstance(found, str):
        raise Refusal(found)
    return found


def _analysis_or_why_not(screened: Screened, choices: Choices) -> Analysis | str:
    """A refusal is kept too, since finding that there are too many tags takes as long as an analysis."""
    try:
        return analyse(screened, choices)
    except Refusal as refusal:
        return str(refusal)


def confirm(study: Study, user: User, analysis: Analysis, times: Mapping[str, datetime]) -> list[Decision]:
    """Decide that these proposed fish were eaten, each at its time. All or none."""
    proposals = {each.fish_id: each for each in analysis.proposals}
    keys = [key for label, key in fish_keys(study).items() if label in proposals and label in times]
    fish = {each.label: each for each in with_labels(study.fish.filter(pk__in=keys))}
    wanted = []
    for fish_id, time in times.items():
        if fish_id not in fish:
            raise Refusal(f'Fish "{fish_id}" is no longer proposed. Look at the proposals again.')
        moved = "" if to_microseconds(time) == proposals[fish_id].time_us else "The time was set by hand. "
        reason = (moved + proposals[fish_id].reason)[:LONGEST_REASON]
        wanted.append(deciding.Proposal(Verdict.EATEN, fish[fish_id], reason, time=time))
    return deciding.decide_all(study, user, wanted)
