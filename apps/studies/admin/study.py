from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from apps.studies.admin.editing import EditableAdmin, RecordAdmin
from apps.studies.admin.forms import MemberForm
from apps.studies.models import Member, Study


class StudyForm(forms.ModelForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not self.instance.timezone_is_known:
            self.initial["timezone"] = ""  # or saving would state UTC unread


@admin.register(Study)
class StudyAdmin(EditableAdmin):
    form = StudyForm
    study_path = ""
    list_display = ["name", "slug", "timezone", "simulated"]
    list_filter = ["simulated", "timezone"]
    search_fields = ["name", "slug"]
    fields = ["name", "slug", "timezone", "default_tag_life_days", "simulated"]
    readonly_fields = ["slug"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return request.user.is_active

    def add_view(self, request: HttpRequest, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        return redirect("study-create")

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        obj.timezone_is_known = True
        super().save_model(request, obj, form, change)


@admin.register(Member)
class MemberAdmin(RecordAdmin):
    form = MemberForm
    list_display = ["username", "role", "study"]
    list_filter = ["role"]
    list_select_related = ["user"]
    search_fields = ["user__username"]
    fields = ["username", "role"]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["username"] if obj else []

    @admin.display(description="user name", ordering="user__username")
    def username(self, member: Member) -> str:
        return member.user.username
