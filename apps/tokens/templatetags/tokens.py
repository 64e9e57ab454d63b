"""The tokens' part of the account page, whose own app knows nothing of studies."""

from typing import Any

from django import template
from django.utils import timezone
from knox.models import AuthToken

from apps.accounts.models import User
from apps.tokens.forms import TokenForm
from apps.tokens.models import Terms

register = template.Library()


@register.inclusion_tag("tokens/new.html")
def new_token_card(user: User, form: TokenForm | None) -> dict[str, Any]:
    return {"form": form or TokenForm(user)}


@register.inclusion_tag("tokens/list.html")
def token_list(user: User) -> dict[str, Any]:
    tokens = AuthToken.objects.filter(user=user).select_related("terms__study").order_by("-created")
    return {"tokens": [(token, Terms.of(token)) for token in tokens], "now": timezone.now()}
