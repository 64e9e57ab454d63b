from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from apps.studies.admin.editing import RecordAdmin
from apps.studies.admin.forms import TagForm
from apps.studies.identifiers import split_code
from apps.studies.models import Fish, ReleaseGroup, Tag
from apps.studies.models.animals import FISH_DETAILS


class TaggedAdmin(RecordAdmin):
    """Its search also finds a whole code, which is stored in two parts."""

    codes_path: str

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        return super().get_queryset(request).prefetch_related(self.codes_path)

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        code = split_code(search_term)
        senders = queryset.filter(
            **{f"{self.codes_path}__space": code.space, f"{self.codes_path}__number__startswith": code.number}
        )
        if code.space and senders.exists():
            return super().get_search_results(request, senders.distinct(), "")
        return super().get_search_results(request, queryset, search_term)


@admin.register(Tag)
class TagAdmin(TaggedAdmin):
    form = TagForm
    codes_path = "codes"
    fields = ["codes", "serial", "model", "life_days"]
    list_display = ["__str__", "serial", "model", "life_days", "study"]
    list_filter = ["model"]
    search_fields = ["serial", "codes__space", "codes__number"]

    def codes(self, tag: Tag) -> str:
        return str(tag)


@admin.register(ReleaseGroup)
class ReleaseGroupAdmin(RecordAdmin):
    fields = ["name", "river", "release_site", "release_time"]
    list_display = [*fields, "study"]
    list_filter = [("river", admin.RelatedOnlyFieldListFilter)]
    search_fields = ["name", "river__name", "release_site__name"]

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        # Here and not in list_select_related, so that autocomplete has it too.
        return super().get_queryset(request).select_related("study", "river", "release_site")


@admin.register(Fish)
class FishAdmin(TaggedAdmin):
    codes_path = "tag__codes"
    fields = [
        "fish_id",
        "release_group",
        "tag",
        *FISH_DETAILS,
        "covariates",
    ]
    autocomplete_fields = ["release_group", "tag"]
    list_display = [
        "fish_id",
        "tag",
        "river",
        "release_group__release_time",
        "fork_length_mm",
        "origin",
        "study",
    ]
    list_filter = [("release_group__river", admin.RelatedOnlyFieldListFilter), "species", "origin"]
    list_select_related = ["tag", "release_group__river"]
    search_fields = ["fish_id", "tag__codes__number"]

    @admin.display(ordering="release_group__river__name")
    def river(self, fish: Fish) -> str:
        return fish.release_group.river.name
