from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.utils import timezone

from apps.studies.access import get_study
from apps.studies.models import Role

View = Callable[..., HttpResponseBase]


def study_page(role: Role = Role.VIEWER) -> Callable[[View], View]:
    """Give a view the study of its address, once the role is checked. Times show in the study's zone."""

    def decorate(view: View) -> View:
        @login_required
        @wraps(view)
        def page(request: HttpRequest, slug: str, **kwargs: Any) -> HttpResponseBase:
            study = get_study(request.user, slug, role)
            with timezone.override(study.zone):
                return view(request, study, **kwargs)

        return page

    return decorate
