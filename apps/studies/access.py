"""Who may see and do what. Pages, the admin, the API and commands all get their study here."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib.auth.base_user import AbstractBaseUser
from django.contrib.auth.decorators import login_required
from django.contrib.auth.models import AnonymousUser
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import IntegrityError, transaction
from django.db.models import QuerySet
from django.http import Http404, HttpRequest
from django.http.response import HttpResponseBase
from django.utils import timezone

from apps.accounts.models import User
from apps.studies.models import Member, Role, Study
from smoltweb.common.errors import Refusal

Visitor = AbstractBaseUser | AnonymousUser
View = Callable[..., HttpResponseBase]


def studies_for(user: Visitor, role: Role = Role.VIEWER) -> QuerySet[Study]:
    """The studies in which the user has this role or a higher one. A superuser manages them all."""
    if not isinstance(user, User) or not user.is_active:
        return Study.objects.none()
    if user.is_superuser:
        return Study.objects.all()
    return Study.objects.filter(members__user=user, members__role__in=[r for r in Role if r.covers(role)])


def may(user: Visitor, study: Study, role: Role) -> bool:
    return studies_for(user, role).filter(pk=study.pk).exists()


def get_study(user: Visitor, slug: str, role: Role = Role.VIEWER) -> Study:
    """To an outsider the study does not exist (404); a member without the role is told so (403)."""
    study = studies_for(user).filter(slug=slug).first()
    if study is None:
        raise Http404("No such study.")
    if role != Role.VIEWER and not may(user, study, role):
        raise PermissionDenied(
            f"This needs the role of {role} or higher. A manager of the study can give it."
        )
    return study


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


def study_named(slug: str) -> Study:
    """For commands, which run with the rights of whoever owns the data folder."""
    if study := Study.objects.filter(slug=slug).first():
        return study
    known = ", ".join(Study.objects.values_list("slug", flat=True))
    remedy = f"The studies are: {known}." if known else "Make it with `smoltweb load`."
    raise Refusal(f'There is no study "{slug}". {remedy}')


def create_study(study: Study, founder: User) -> Study:
    """Check and save a new study, with its founder as manager."""
    study.full_clean()
    try:
        with transaction.atomic():
            study.save()
            Member.objects.create(study=study, user=founder, role=Role.MANAGER)
    except IntegrityError as error:  # someone took the slug since the check
        raise ValidationError({"slug": study.unique_error_message(Study, ("slug",))}) from error
    return study
