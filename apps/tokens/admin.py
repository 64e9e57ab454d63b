"""Everyone's tokens, for superusers only."""

from datetime import datetime
from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from knox.models import AuthToken

from apps.accounts.admin import SuperuserAdmin
from apps.tokens.models import Terms

admin.site.unregister(AuthToken)


@admin.register(AuthToken)
class TokenAdmin(SuperuserAdmin):
    """Deleting a token revokes it. The account page and `smoltweb token` make them."""

    list_display = fields = ["token_key", "user", "name", "scope", "created", "expiry", "last_used"]
    list_filter = [("user", admin.RelatedOnlyFieldListFilter)]
    list_select_related = ["user", "terms__study"]
    search_fields = ["token_key", "user__username", "terms__name"]

    def name(self, token: AuthToken) -> str:
        return Terms.of(token).name

    def scope(self, token: AuthToken) -> str:
        return Terms.of(token).scope

    def last_used(self, token: AuthToken) -> datetime | None:
        return Terms.of(token).last_used

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False
