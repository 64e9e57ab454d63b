"""Links with which someone sets a password. A person passes them on, so no mail server is needed."""

from django.contrib.auth.tokens import default_token_generator
from django.urls import reverse
from django.utils.crypto import salted_hmac
from django.utils.http import urlsafe_base64_encode

from apps.accounts.models import User


def password_path(user: User) -> str:
    """It ends when it is used, when the user next signs in, or after PASSWORD_RESET_TIMEOUT."""
    number = urlsafe_base64_encode(str(user.pk).encode())
    return reverse("password-link", args=[number, default_token_generator.make_token(user)])


def first_user_key() -> str:
    return salted_hmac("first user", "", algorithm="sha256").hexdigest()[:32]


def first_user_path() -> str:
    """It works only while the site has no user."""
    return reverse("first-user", args=[first_user_key()])
