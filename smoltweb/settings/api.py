"""What holds on every REST route."""

import math
from typing import Any

from smoltweb.settings.environment import positive_number

API_REQUESTS_PER_MINUTE = math.ceil(positive_number("SMOLTWEB_API_PER_MINUTE", 3000))

REST_FRAMEWORK: dict[str, Any] = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "apps.tokens.authentication.TokenAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_THROTTLE_CLASSES": ["apps.tokens.throttling.OpenRouteThrottle"],
    "DEFAULT_PARSER_CLASSES": [
        "smoltweb.web.api.ShallowJSONParser",
        "rest_framework.parsers.FormParser",
        "rest_framework.parsers.MultiPartParser",
    ],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_PAGINATION_CLASS": "smoltweb.web.api.Pages",
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "UNICODE_JSON": False,  # an error may quote a broken character, which UTF-8 cannot carry
    "EXCEPTION_HANDLER": "smoltweb.web.api.handle_exception",
}
