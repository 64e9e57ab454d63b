from datetime import timedelta

import pytest
from django.db import connection, connections
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from knox.models import AuthToken

from apps.accounts.models import User
from apps.tokens.models import Terms

STUDIES = "/api/v1/studies/"


def test_an_expired_token_says_so_every_time_and_stays_listed(script_of, browser_as):
    brief, lasting = script_of("crew", days=1), script_of("crew")
    assert brief.get(STUDIES).status_code == 200
    AuthToken.objects.exclude(expiry=None).update(expiry=timezone.now())

    assert lasting.get(STUDIES).status_code == 200
    for reply in [brief.get(STUDIES), brief.get(STUDIES)]:
        assert (reply.status_code, "This token expired on" in reply.json()["detail"]) == (401, True)
    assert "Expired" in browser_as("crew").get("/accounts/me/").text


def test_a_token_from_before_terms_were_kept_has_no_limit(api_as):
    script = api_as("manager")
    assert not Terms.objects.exists()
    assert script.get(STUDIES).status_code == 200
    assert script.patch(f"{STUDIES}bush/", {"name": "Bush"}).status_code == 200
    assert Terms.objects.get().last_used


@pytest.mark.parametrize("token", ["", "a b", "0" * 64, "\xff\xfe", "a\x00b"])
def test_a_garbled_token_is_401(token, client, db):
    assert client.get(STUDIES, HTTP_AUTHORIZATION=f"Token {token}").status_code == 401


def test_a_use_is_written_only_now_and_then_and_changes_no_term(script_of, study):
    script, uploads = script_of("crew", name="Laptop", upload_to=study), f"{STUDIES}bush/uploads/"
    script.get(uploads)
    first = Terms.objects.get().last_used
    with CaptureQueriesContext(connection) as queries:
        script.get(uploads)
    assert {query["sql"].split()[0] for query in queries} == {"SELECT"}

    Terms.objects.update(last_used=first - timedelta(minutes=6))
    script.get(uploads)
    terms = Terms.objects.get()
    assert (terms.last_used > first, terms.name, terms.scope) == (True, "Laptop", "Upload to bush")


@pytest.mark.django_db(transaction=True)
def test_a_read_is_answered_while_another_connection_writes(script_of):
    script, writer, patience = script_of("crew"), connections.create_connection("default"), []
    is_sqlite = connection.vendor == "sqlite"

    def busy_timeout():
        return is_sqlite and connection.connection.execute("PRAGMA busy_timeout").fetchone()[0]

    def watch(execute, sql, *more):
        if sql.startswith(("BEGIN", "INSERT", "UPDATE", "DELETE")):
            patience.append(busy_timeout())
        return execute(sql, *more)

    usual = busy_timeout()
    try:
        writer.cursor().execute("BEGIN").execute(f"UPDATE {User._meta.db_table} SET last_name = 'x'")
        with connection.execute_wrapper(watch):
            assert script.get(STUDIES).status_code == 200
    finally:
        writer.close()

    assert (patience, busy_timeout()) == ([0], usual)
    script.get(STUDIES)
    assert Terms.objects.get().last_used
