import logging

import pytest

from apps.accounts.links import first_user_key, first_user_path, password_path
from smoltweb.logs import Formatter, naming


def logged(text):
    error = ValueError(text)
    return Formatter().format(
        logging.LogRecord("any", logging.ERROR, "", 0, "%s", (text,), (None, error, None))
    )


def test_a_link_that_sets_a_password_loses_its_key(users):
    link = password_path(users["crew"])
    line = logged(f"Internal Server Error: {link} and {first_user_path()}")
    assert "/accounts/password/*** and /accounts/first/***" in line
    assert link.split("/")[-2] not in line
    assert first_user_key() not in line


@pytest.mark.parametrize(
    "text",
    [
        *("Authorization: Token {0}{0}", "/api/v1/?token={0}&page=2", "host=db password={0}"),
        *("redis://:{0}@queue:6379/0", "postgres://smolt:{0}@db/smolt"),
    ],
)
def test_a_secret_is_hidden_in_the_message_and_the_traceback(text):
    line = logged(text.format("0123456789abcdef"))
    assert (line.count("***"), "0123" in line) == (2, False)


@pytest.mark.parametrize("name", ["DATABASE_URL", "REDIS_URL"])
def test_a_servers_password_is_hidden_wherever_it_stands(monkeypatch, name):
    monkeypatch.setenv(name, "any://smolt:salmo%20salar@127.0.0.1/0")
    assert "salmo" not in logged("refused salmo salar, written salmo%20salar")


def test_only_lines_logged_during_a_job_name_it():
    with naming("fit job 7"):
        assert "ERROR [fit job 7] any: during" in logged("during")
    assert "ERROR any: after" in logged("after")
