"""What a page may load and run. The admin adds to it: see apps/accounts/admin_site.py."""

import re

from smoltweb.settings.site import SMOLTWEB_MAP_TILES


def tile_origins(template: str) -> list[str]:
    """Only the scheme, host and port: the rest may hold a key, and every visitor is sent the policy."""
    found = re.match(r"https?://[\w.-]+(:\d+)?(?=[/?])", template, re.ASCII)
    return [found[0]] if found else []


CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'none'"],
        "script-src": ["'self'"],
        "style-src": ["'self'", "'unsafe-inline'"],  # Plotly writes its styles into the page
        "img-src": ["'self'", "data:", "blob:", *tile_origins(SMOLTWEB_MAP_TILES)],
        "font-src": ["'self'"],
        "connect-src": ["'self'"],
        "object-src": ["'none'"],
        "base-uri": ["'none'"],
        "form-action": ["'self'"],
        "frame-ancestors": ["'none'"],
    }
}
