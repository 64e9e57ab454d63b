"""The site's public address, and what is believed of the HTTPS proxy in front of it."""

import re
import sys
from collections.abc import Iterable
from ipaddress import ip_address
from typing import Any
from urllib.parse import urlsplit
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from django.conf import settings

_ADDRESS = re.compile(r"(https?)://([a-z0-9.-]+|\[[0-9a-f:]+\])(?::([0-9]{1,5}))?/?")


def public_address(text: str) -> str:
    """SMOLTWEB_URL as a browser writes it in `Origin`."""
    if not text.strip():
        return ""
    if not (match := _ADDRESS.fullmatch(text.strip().lower())):
        sys.exit(
            f'SMOLTWEB_URL is "{text}". Set it to the address that people open, with no path, '
            "such as https://smolts.example.org."
        )
    scheme, host, port = match.groups()
    is_usual_port = port in (None, "443" if scheme == "https" else "80")
    return f"{scheme}://{host}" if is_usual_port else f"{scheme}://{host}:{port}"


def proxy_address(text: str) -> str:
    """SMOLTWEB_PROXY as waitress compares it: as text, so a name or a range would never match."""
    text = text.strip() or "127.0.0.1"
    try:
        return text if text == "*" else str(ip_address(text))
    except ValueError:
        sys.exit(
            f'SMOLTWEB_PROXY is "{text}". Set it to the one IP address from which the proxy connects, '
            "or to * if nothing else can reach the port."
        )


def proxy_options() -> dict[str, Any]:
    """Waitress puts what it trusts in REMOTE_ADDR and the scheme, and drops every other forwarded header."""
    if not settings.SMOLTWEB_HTTPS:
        return {}
    return {
        "trusted_proxy": settings.SMOLTWEB_PROXY,
        "trusted_proxy_headers": {"x-forwarded-for", "x-forwarded-proto"},
    }


def at_public_address(application: WSGIApplication) -> WSGIApplication:
    """Proxies often change Host or drop its port, and links are made from it."""
    if not settings.SMOLTWEB_HTTPS:
        return application
    host = urlsplit(settings.SMOLTWEB_URL).netloc

    def with_public_host(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if environ["wsgi.url_scheme"] == "https":
            environ["HTTP_HOST"] = host
        return application(environ, start_response)

    return with_public_host
