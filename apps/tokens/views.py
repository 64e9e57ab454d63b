from typing import cast

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST
from knox.models import AuthToken

from apps.accounts.models import User
from apps.accounts.views import account_page
from apps.tokens.forms import TokenForm
from apps.tokens.issuing import issue_token
from smoltweb.common.errors import Refusal


@login_required
@require_POST
@never_cache
def token_new(request: HttpRequest) -> HttpResponse:
    """No redirect: the token would have to be kept somewhere on the way."""
    user = cast(User, request.user)
    form = TokenForm(user, request.POST)
    if form.is_valid():
        try:
            return account_page(request, new_token=issue_token(user, **form.cleaned_data))
        except Refusal as refusal:
            form.add_error(None, str(refusal))
    return account_page(request, token_form=form)


@login_required
@require_POST
def token_revoke(request: HttpRequest) -> HttpResponse:
    key = request.POST.get("key", "")
    if key.isalnum() and AuthToken.objects.filter(user=request.user, token_key=key).delete()[0]:
        messages.success(request, "The token is revoked.")
    return redirect("account")
