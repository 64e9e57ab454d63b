"""Filters take plain values, never choices, so that no reply tells of another study's records."""

from typing import Any

from django import forms
from django.db.models import QuerySet
from django_filters import rest_framework as filters

from apps.studies.identifiers import split_code, split_receiver
from apps.studies.models import Role
from apps.studies.times import read_time


class WholeNumber(filters.NumberFilter):
    field_class = forms.IntegerField

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs | {"min_value": 0, "max_value": 2**63 - 1})


class Time(filters.CharFilter):
    def filter(self, queryset: QuerySet, value: str) -> QuerySet:
        study = self.parent.request.parser_context["view"].study
        return super().filter(queryset, value and read_time(value, study.zone))


class Serial(filters.CharFilter):
    def filter(self, queryset: QuerySet, value: str) -> QuerySet:
        return super().filter(queryset, value and split_receiver(value).serial)


class TagCode(filters.CharFilter):
    """A whole code, or a number under any code space."""

    def filter(self, queryset: QuerySet, value: str) -> QuerySet:
        if not value:
            return queryset
        code = split_code(value)
        parts = {"number": code.number} | ({"space": code.space} if code.space else {})
        return queryset.filter(**{f"{self.field_name}__{part}": parts[part] for part in parts}).distinct()


class NameFilter(filters.FilterSet):
    name = filters.CharFilter()


class MemberFilter(filters.FilterSet):
    user = filters.CharFilter("user__username")
    role = filters.ChoiceFilter(choices=Role.choices)


class ReachFilter(filters.FilterSet):
    to = filters.CharFilter("end__name")
    zone = filters.CharFilter()
    reach_type = filters.CharFilter()


ReachFilter.base_filters["from"] = filters.CharFilter("start__name")  # a keyword


class ReachEventFilter(filters.FilterSet):
    reach = WholeNumber()
    to = filters.CharFilter("reach__end__name")
    kind = filters.CharFilter()


ReachEventFilter.base_filters["from"] = filters.CharFilter("reach__start__name")


class ConditionFilter(filters.FilterSet):
    series = filters.CharFilter()
    river = filters.CharFilter("river__name")
    date = filters.DateFilter(input_formats=["%Y-%m-%d"])
    date_from = filters.DateFilter("date", "gte", input_formats=["%Y-%m-%d"])
    date_before = filters.DateFilter("date", "lt", input_formats=["%Y-%m-%d"])


class StationFilter(NameFilter):
    line = filters.CharFilter("line__name")


class ReceiverFilter(filters.FilterSet):
    serial = Serial()
    model = filters.CharFilter()


class OutageFilter(filters.FilterSet):
    receiver = Serial("receiver__serial")
    start_from = Time("start", "gte")
    start_before = Time("start", "lt")


class DeploymentFilter(OutageFilter):
    station = filters.CharFilter("station__name")
    line = filters.CharFilter("station__line__name")
    lost = filters.BooleanFilter()
    open = filters.BooleanFilter("end", "isnull", help_text="It has no end yet.")


class SilentLineFilter(filters.FilterSet):
    line = filters.CharFilter("line__name")
    river = filters.CharFilter("river__name")
    year = WholeNumber()


class TagFilter(filters.FilterSet):
    code = TagCode("codes")
    serial = filters.CharFilter()
    model = filters.CharFilter()


class TestTagFilter(filters.FilterSet):
    test = filters.CharFilter()
    tag_model = filters.CharFilter()
    tag_lot = filters.CharFilter()
    failed = filters.BooleanFilter()


class ReleaseGroupFilter(NameFilter):
    river = filters.CharFilter("river__name")
    release_site = filters.CharFilter("release_site__name")
    released_from = Time("release_time", "gte")
    released_before = Time("release_time", "lt")


class FishFilter(filters.FilterSet):
    fish_id = filters.CharFilter(help_text="It gives every year's fish of this ID.")
    code = TagCode("tag__codes")
    tag = WholeNumber()
    release_group = WholeNumber()
    river = filters.CharFilter("release_group__river__name")
    release_site = filters.CharFilter("release_group__release_site__name")
    released_from = Time("release_group__release_time", "gte")
    released_before = Time("release_group__release_time", "lt")
    species = filters.CharFilter()
    origin = filters.CharFilter()
    fate = filters.CharFilter()
    recovered_at = filters.CharFilter("recovered_at__name")
    tag_lot = filters.CharFilter()
    is_predator = filters.BooleanFilter()
