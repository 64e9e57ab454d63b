"""A throw-away database on a PostgreSQL server, and one on a Redis server."""

import os
import secrets
from contextlib import contextmanager
from urllib.parse import urlsplit

import psycopg
import pytest
import redis

REDIS_DATABASES = range(15, 0, -1)
CLAIM = "smoltweb-test-claim"


def _with_database(url, name):
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc}/{name}?{parts.query}".removesuffix("?")


@contextmanager
def postgresql_database():
    url = os.environ.get("TEST_POSTGRES_URL") or "postgres:///postgres"
    try:
        server = psycopg.connect(url, autocommit=True, connect_timeout=10)
    except psycopg.OperationalError as error:
        pytest.skip(f"no PostgreSQL server; set TEST_POSTGRES_URL ({error})")
    name = f"smoltweb_system_{secrets.token_hex(4)}"
    with server:
        try:
            server.execute(f"CREATE DATABASE {name}")
        except psycopg.errors.InsufficientPrivilege:
            pytest.skip("this PostgreSQL user may not create a database; set TEST_POSTGRES_URL")
        try:
            yield _with_database(url, name)
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def redis_database():
    """One that is empty, claimed so that no other run takes it too."""
    server = os.environ.get("TEST_REDIS_URL") or "redis://127.0.0.1:6379"
    for number in REDIS_DATABASES:
        url = _with_database(server, number)
        with redis.Redis.from_url(url, socket_connect_timeout=10) as client:
            try:
                is_ours = not client.dbsize() and client.set(CLAIM, os.getpid(), nx=True, ex=3600)
            except redis.RedisError as error:
                pytest.skip(f"no Redis server; set TEST_REDIS_URL ({error})")
            if is_ours:
                try:
                    yield url
                finally:
                    client.flushdb()
                return
    pytest.skip("the Redis server has no empty database; set TEST_REDIS_URL")
