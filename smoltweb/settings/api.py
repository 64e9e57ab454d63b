"""What holds on every REST route, the OpenAPI schema, and the page on which to try it."""

import math
from typing import Any

from smoltweb.settings.environment import positive_number
from smoltweb.settings.site import STATIC_URL

API_REQUESTS_PER_MINUTE = math.ceil(positive_number("SMOLTWEB_API_PER_MINUTE"))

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


SPECTACULAR_SETTINGS = {
    "TITLE": "smoltweb",
    "VERSION": "1",
    "DESCRIPTION": (
        "Acoustic-telemetry studies and fish survival. Make a token with `smoltweb token USER`, "
        "press Authorize, and enter `Token`, a space and the token."
    ),
    "SCHEMA_PATH_PREFIX": r"/api/v1(/studies/\{slug\}(?=/.))?",
    "COMPONENT_SPLIT_REQUEST": True,
    "POSTPROCESSING_HOOKS": [
        "drf_spectacular.hooks.postprocess_schema_enums",
        "smoltweb.web.openapi.add_errors",
    ],
    "SERVE_INCLUDE_SCHEMA": False,
    "SERVE_AUTHENTICATION": [],
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": f"/{STATIC_URL}smoltweb/icon.svg",
    # By default the page would send the schema's address to a validator on another host.
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "validatorUrl": None, "docExpansion": "list"},
}
