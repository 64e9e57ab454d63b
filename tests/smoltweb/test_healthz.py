from django.db import OperationalError, connection


def test_a_ready_site_answers_a_stranger(client, db):
    reply = client.get("/healthz")
    assert (reply.status_code, reply.json()) == (200, {"status": "ok"})


def test_a_site_with_no_database_is_not_ready(client, db):
    def fail(*args):
        raise OperationalError

    with connection.execute_wrapper(fail):
        assert client.get("/healthz").status_code == 503
