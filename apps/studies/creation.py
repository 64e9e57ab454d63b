from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction

from apps.accounts.models import User
from apps.studies.models import Member, Role, Study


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
