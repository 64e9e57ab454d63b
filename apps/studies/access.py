"""Who may see and do what. Pages, the admin and the API all ask here."""

from django.contrib.auth.base_user import AbstractBaseUser
from django.contrib.auth.models import AnonymousUser
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import IntegrityError, transaction
from django.db.models import QuerySet
from django.http import Http404

from apps.accounts.models import User
from apps.studies.models import Member, Role, Study

Visitor = AbstractBaseUser | AnonymousUser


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
