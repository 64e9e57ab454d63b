"""The API's limit on requests a minute.

REST framework asks its throttles only after a request is allowed, which would leave strangers and wrong
tokens uncounted. So authentication does the counting.
"""

from typing import TYPE_CHECKING

from django.conf import settings
from rest_framework.exceptions import Throttled
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

from apps.accounts.tallies import address_of, tally

if TYPE_CHECKING:  # it imports this module
    from rest_framework.views import APIView


class TooManyRequests(Throttled):
    extra_detail_singular = "Try again in {wait} second."
    extra_detail_plural = "Try again in {wait} seconds."


def count_request(kind: str, caller: object) -> None:
    most = settings.API_REQUESTS_PER_MINUTE
    if wait := tally.take(f"api {kind} {caller}", most):
        raise TooManyRequests(
            wait, f"This {kind} has made its {most:,} requests for this minute, so nothing was done."
        )


def count_stranger(request: Request) -> None:
    count_request("address", address_of(request))


class OpenRouteThrottle(BaseThrottle):
    """For the routes that authenticate nobody."""

    def allow_request(self, request: Request, view: "APIView") -> bool:
        if not request.authenticators:
            count_stranger(request)
        return True
