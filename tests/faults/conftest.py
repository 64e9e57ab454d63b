from contextlib import ExitStack
from dataclasses import dataclass

import pytest

from tests.faults.servers import PostgreSQL, Redis


@dataclass
class Backends:
    """With no servers, the embedded default."""

    database: PostgreSQL | None = None
    broker: Redis | None = None

    @property
    def variables(self):
        return {"DATABASE_URL": self.database.url, "REDIS_URL": self.broker.url} if self.database else {}


@pytest.fixture(scope="module", params=["embedded", "servers"])
def backends(request):
    if request.param == "embedded":
        yield Backends()
        return
    with ExitStack() as stack:
        yield Backends(stack.enter_context(PostgreSQL.running()), stack.enter_context(Redis.running()))
