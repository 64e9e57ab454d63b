from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse

from apps.accounts.admin_site import admin_page
from apps.studies.admin.editing import RecordAdmin
from apps.studies.admin.exporting import Columns, columns, covariate_columns
from apps.studies.admin.filters import RelatedFilter, by_state, by_text
from apps.studies.admin.forms import TagDetailsForm, TagForm
from apps.studies.admin.versions import versions_in
from apps.studies.identifiers import split_code
from apps.studies.models import Fish, ReleaseGroup, Study, Tag, TagCode, TestTag
from apps.studies.models.animals import FISH_DETAILS, LATER_DETAILS
from apps.studies.models.labels import with_labels
from apps.studies.tagging import doubts_of, mark_predators, next_fish_id, unused_tags

USED = Q(pk__in=Fish.objects.exclude(tag=None).values("tag"))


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
    fields = ["codes", "predation_codes", "serial", "model", "life_days", "activation_time", "mass_g"]
    list_display = ["__str__", "serial", "model", "life_days", "mass_g", "study"]
    list_filter = [
        by_state("state", unused=~USED, used=USED),
        "model",
        ("mass_g", admin.EmptyFieldListFilter),
    ]
    actions = ["set_details"]
    search_fields = ["serial", "codes__space", "codes__number"]

    def codes(self, tag: Tag) -> str:
        return str(tag)

    @admin.display(description="predation code")
    def predation_codes(self, tag: Tag) -> str:
        return "|".join(tag.predation_codes)

    def versions(self, studies: list[Study], key: int | None) -> list[QuerySet]:
        codes = versions_in(TagCode, studies)
        return [*super().versions(studies, key), codes if key is None else codes.filter(tag_id=key)]

    @admin.action(description="Set mass, model or life", permissions=["change"])
    def set_details(self, request: HttpRequest, tags: QuerySet) -> HttpResponse | None:
        if not all(self.has_change_permission(request, tag) for tag in tags):
            raise PermissionDenied("This needs the role of crew or higher in each tag's study.")
        form = TagDetailsForm(request.POST if "apply" in request.POST else None, label_suffix="")
        if (count := form.apply(list(tags))) is not None:
            messages.success(request, f"Tags changed: {count}.")
            return None
        context = {"form": form, "count": len(tags), "selected": request.POST.getlist("_selected_action")}
        return admin_page(request, "admin/studies/tag_details.html", "Set mass, model or life", **context)


@admin.register(TestTag)
class TestTagAdmin(RecordAdmin):
    fields = ["life_days", "failed", "tag_model", "tag_lot", "test"]
    list_display = [*fields, "study"]
    list_filter = [
        "failed",
        by_text("test name", "test"),
        by_text("model", "tag_model"),
        by_text("lot", "tag_lot"),
    ]
    search_fields = ["test", "tag_model", "tag_lot"]
    sheet = "tag_life"

    def export_columns(self, rows: QuerySet) -> Columns:
        return columns(*self.fields)

    def kept_for_next(self, record: TestTag) -> dict[str, Any]:
        kept = {name: getattr(record, name) for name in ("tag_model", "tag_lot", "test")}
        return super().kept_for_next(record) | kept


@admin.register(ReleaseGroup)
class ReleaseGroupAdmin(RecordAdmin):
    fields = ["name", "river", "release_site", "release_time"]
    list_display = [*fields, "study"]
    list_filter = [("river", RelatedFilter), ("release_site", RelatedFilter)]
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
        *LATER_DETAILS,
        "is_predator",
        "covariates",
    ]
    autocomplete_fields = ["release_group", "tag"]
    list_display = [
        "labelled",
        "tag",
        "river",
        "release_group__release_time",
        "fork_length_mm",
        "origin",
        "study",
    ]
    list_filter = [
        ("release_group__river", RelatedFilter),
        by_text("group", "release_group__name"),
        "species",
        "origin",
        "fate",
        "is_predator",
        ("tag", admin.EmptyFieldListFilter),
    ]
    list_select_related = ["tag", "recovered_at", "release_group__river", "release_group__release_site"]
    search_fields = ["fish_id", "tag__codes__number"]
    sheet = "fish"
    actions = ["mark_as_predators", "mark_as_not_predators"]

    @admin.action(description="Mark as predators", permissions=["change"])
    def mark_as_predators(self, request: HttpRequest, fish: QuerySet) -> None:
        self._mark(request, fish, True)

    @admin.action(description="Mark as not predators", permissions=["change"])
    def mark_as_not_predators(self, request: HttpRequest, fish: QuerySet) -> None:
        self._mark(request, fish, False)

    def _mark(self, request: HttpRequest, fish: QuerySet, is_predator: bool) -> None:
        if not all(self.has_change_permission(request, each) for each in fish):
            raise PermissionDenied("This needs the role of crew or higher in each fish's study.")
        messages.success(request, f"Fish changed: {mark_predators(fish, is_predator)}.")

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        listed = super().get_changelist_instance(request)
        with_labels(listed.result_list)
        return listed

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> tuple[list, dict, set, list]:
        return super().get_deleted_objects(with_labels(objs), request)

    @admin.display(description="fish ID", ordering="fish_id")
    def labelled(self, fish: Fish) -> str:
        return fish.label

    @admin.display(ordering="release_group__river__name")
    def river(self, fish: Fish) -> str:
        return fish.release_group.river.name

    def export_columns(self, rows: QuerySet) -> Columns:
        own = {
            **columns(
                "fish_id", "tag", river="release_group.river", release_site="release_group.release_site"
            ),
            **columns("release_time", release_group="release_group.name"),
            **columns("species", "origin", "fork_length_mm", "mass_g"),
            "tag_model": lambda fish: fish.tag and fish.tag.model,
            **columns("tag_life_days", "recovered_time", *LATER_DETAILS, "is_predator"),
            "predation_code": lambda fish: fish.tag and "|".join(fish.tag.predation_codes),
        }
        for name in LATER_DETAILS:  # a covariate of its name must load again as that covariate
            if rows.filter(covariates__has_key=name).exists() and not any(rows.values_list(name, flat=True)):
                del own[name]
        return own | covariate_columns(rows, own)

    def kept_for_next(self, record: Fish) -> dict[str, Any]:
        unused = unused_tags(record.study, record)
        return super().kept_for_next(record) | {
            "release_group": record.release_group_id,
            "species": record.species,
            "origin": record.origin,
            "tag_lot": record.tag_lot,
            "fish_id": next_fish_id(record.study, record),
            "tag": unused[0].pk if unused else "",
        }

    def save_model(self, request: HttpRequest, obj: Fish, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if {"tag", "fork_length_mm", "mass_g"} & set(form.changed_data):
            for doubt in doubts_of(obj):
                messages.warning(request, f"Fish {obj}. {doubt}")
