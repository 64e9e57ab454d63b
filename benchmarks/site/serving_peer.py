"""The least that a site could do: waitress and Django, with no database, give 10 kB for any address."""

import secrets
import sys

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.http import HttpResponse
from django.urls import re_path
from waitress import create_server

urlpatterns = [re_path("", lambda request: HttpResponse(b"x" * 10_000))]

if __name__ == "__main__":
    settings.configure(ROOT_URLCONF=__name__, ALLOWED_HOSTS=["127.0.0.1"], SECRET_KEY=secrets.token_hex())
    server = create_server(get_wsgi_application(), host="127.0.0.1", port=int(sys.argv[-1]), threads=8)
    print(f"The peer is at http://127.0.0.1:{sys.argv[-1]}/ now.", flush=True)
    server.run()
