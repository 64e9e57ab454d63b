from django.contrib.auth.models import AbstractUser
from django.core.exceptions import ValidationError


class User(AbstractUser):
    """A person who signs in. What they may do comes from their memberships; a superuser may do anything."""

    @classmethod
    def named(cls, username: str) -> "User":
        user = (
            cls.objects.filter(username=username, is_active=True).first() if username.isprintable() else None
        )
        if user is None:
            raise ValidationError(
                f'There is no active user "{username}". Check the spelling and the capitals. '
                "An administrator makes accounts on the site, or with `smoltweb createsuperuser`."
            )
        return user
