"""Makes a call, says what it changed, and takes that back."""

import json
import os
import re
from dataclasses import dataclass
from pathlib import Path

from django.conf import settings
from django.contrib.messages import get_messages
from django.db import connection, transaction
from django.test import Client
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

from tests.access.calls import File, filled

WRITE = re.compile(r'\s*(?:INSERT(?: OR \w+)? INTO|UPDATE|DELETE FROM)\s+"?(\w+)', re.I)
# Any visit may leave a trace in these.
BOOKKEEPING = ("django_session", "axes_", "tokens_terms")
RANDOM = re.compile(r'[a-z0-9]{64}|nonce="[^"]*"|\d+')


@dataclass
class Reply:
    status: int
    location: str
    text: str  # its headers, body and messages in lower case, less whatever the caller sent
    changed: list[str]  # tables and files
    read_the_form: bool

    @property
    def gist(self):
        return self.status, RANDOM.sub("0", self.text)

    def __repr__(self):
        said = re.findall(r"(?:errorlist|error|refusal|errornote)[^>]*>\s*(?:<li>)?([^<]+)", self.text)
        return f"<{self.status} {self.location} changed {self.changed}: {said[:5] or self.text[-300:]}>"


class Site:
    def __init__(self, ours, theirs, visitors):
        self.ours, self.theirs, self.visitors = ours, theirs, visitors
        self._rows = {table: _rows(table) for table in connection.introspection.table_names()}
        self._files = {path: path.read_bytes() for path in _files()}
        self._clients = {checks: Client(enforce_csrf_checks=checks) for checks in (False, True)}

    def ask(self, visitor, call, things=None, *, forged=False):
        """`forged` is as if from another site's page: with the session, and with no token of either kind."""
        things, tables = self.ours | (things or {}), set()

        def note(execute, sql, *rest):
            tables.update(WRITE.findall(sql)[:1])
            return execute(sql, *rest)

        with transaction.atomic(), connection.execute_wrapper(note):
            response = self._send(visitor, call, things, forged)
            text = _text(response)
            kept = [each for each in tables if not each.startswith(BOOKKEEPING)]
            changed = [table for table in kept if _rows(table) != self._rows[table]]
            transaction.set_rollback(True)
        for thing, attribute in call.blanks:
            if not (sent := str(getattr(things[thing], attribute)).lower()).isdigit():
                text = re.sub(sent.replace(" ", r"(?: |\+|%20|%2520)"), "sent", text)
        location, read_the_form = response.get("Location", ""), hasattr(response.wsgi_request, "_post")
        return Reply(response.status_code, location, text, changed + self._put_files_back(), read_the_form)

    def _send(self, visitor, call, things, forged):
        client, headers, body = self._clients[forged], {}, filled(call.body, things)
        client.cookies.clear()
        if visitor.token and not forged and (call.is_api or not visitor.session):
            headers["Authorization"] = f"Token {visitor.token}"
        elif visitor.session:
            client.cookies[settings.SESSION_COOKIE_NAME] = visitor.session
        if call.method == "GET":
            data, kind = "", ""
        elif call.is_api and not any(isinstance(each, File) for each in call.body.values()):
            data, kind = json.dumps(body), "application/json"
        else:
            data, kind = encode_multipart(BOUNDARY, body), MULTIPART_CONTENT
        return client.generic(call.method, filled(call.address, things), data, kind, headers=headers)

    def _put_files_back(self):
        now = _files()
        for path in now - self._files.keys():
            path.unlink()
        for path in self._files.keys() - now:
            path.write_bytes(self._files[path])
        return [path.name for path in now ^ self._files.keys()]


def _rows(table):
    with connection.cursor() as cursor:
        cursor.execute(f'SELECT * FROM "{table}"')
        return sorted(map(repr, cursor.fetchall()))


def _files():
    return {Path(folder, name) for folder, _, names in os.walk(settings.MEDIA_ROOT) for name in names}


def _text(response):
    messages = [str(each) for each in get_messages(response.wsgi_request)]
    headers = [response.get(name, "") for name in ("Location", "Content-Disposition", "Allow")]
    return " ".join([*headers, response.getvalue().decode(errors="replace"), *messages]).lower()
