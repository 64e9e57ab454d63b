from django.db import connection


def test_a_ready_site_answers_a_stranger(client, db):
    reply = client.get("/healthz")
    assert (reply.status_code, reply.json()) == (200, {"status": "ok"})


def test_a_site_whose_database_cannot_be_opened_is_not_ready(client, db, monkeypatch):
    monkeypatch.setitem(connection.settings_dict, "NAME", "/no such folder/database")
    assert client.get("/healthz").status_code == 503
