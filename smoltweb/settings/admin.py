"""The look of the admin."""

from smoltweb.settings.site import STATIC_URL

UNFOLD = {
    "SITE_TITLE": "smoltweb",
    "SITE_HEADER": "smoltweb",
    "SITE_ICON": f"/{STATIC_URL}smoltweb/icon.svg",
    "SITE_FAVICONS": [{"rel": "icon", "type": "image/svg+xml", "href": f"/{STATIC_URL}smoltweb/icon.svg"}],
    "STYLES": [f"/{STATIC_URL}smoltweb/field.css"],
    "SCRIPTS": [f"/{STATIC_URL}smoltweb/field.js"],
    "COLORS": {
        "primary": {
            "50": "#f1f8fb",
            "100": "#e2f0f6",
            "200": "#bfdfec",
            "300": "#8cc5dd",
            "400": "#52a5c8",
            "500": "#2a88b0",
            "600": "#0b668c",
            "700": "#0c5574",
            "800": "#0e445d",
            "900": "#0f3347",
            "950": "#0a2230",
        }
    },
}
