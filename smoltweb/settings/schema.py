"""The OpenAPI schema, and the page on which to try it."""

from smoltweb.settings.site import STATIC_URL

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
