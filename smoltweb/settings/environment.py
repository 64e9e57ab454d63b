"""The environment's variables: what each means, and how it is read.

One that cannot be used stops the command with a message. `make reference` writes the manual's page of them.
"""

import math
import os
import sys
from typing import NamedTuple

from smoltweb.home import prepare_home
from smoltweb.machine import SHARE_FOR_A_FIT


class Variable(NamedTuple):
    default: int | str  # a number is the default itself, and text describes it
    meaning: str  # in Markdown, with links from docs/reference/


VARIABLE_GROUPS = {
    "Where things are kept": {
        "SMOLTWEB_HOME": Variable("`~/.smoltweb`", "The data folder."),
        "DATABASE_URL": Variable(
            "SQLite in the data folder", "The database, such as `postgres://user:password@host/smoltweb`."
        ),
        "PGPASSWORD": Variable("", "PostgreSQL's password, if `DATABASE_URL` has none."),
        "REDIS_URL": Variable(
            "A folder in the data folder", "The queue, such as `redis://127.0.0.1:6379/0`."
        ),
        "NUMBA_CACHE_DIR": Variable(
            "`cache/numba/` in the data folder", "Compiled code, which several data folders may share."
        ),
    },
    "Reaching the site": {
        "SMOLTWEB_URL": Variable(
            "The address that `serve` listens on",
            "The address that people open, with no path. `https://` switches on the "
            "[production settings](../site/deploying.md#https).",
        ),
        "SMOLTWEB_PROXY": Variable(
            "`127.0.0.1`",
            "The IP address from which the HTTPS proxy connects, or `*` if nothing else can reach the port.",
        ),
        "SMOLTWEB_ALLOWED_HOSTS": Variable(
            "Loopback, the `--host` given, and the host of `SMOLTWEB_URL`",
            "Further names or addresses under which the site answers plain HTTP, joined by commas.",
        ),
        "SMOLTWEB_SECRET_KEY": Variable(
            "`secret_key` in the data folder", "The key that signs sessions. A new one signs everybody out."
        ),
        "SMOLTWEB_DEBUG": Variable(
            "Off",
            "`1` shows tracebacks in pages. Never set it on a site that others can reach; with HTTPS it is "
            "refused.",
        ),
        "DJANGO_SUPERUSER_PASSWORD": Variable(
            "",
            "The password for `createsuperuser --noinput`. Without it the user has none, and can use only "
            "tokens.",
        ),
    },
    "Limits": {
        "SMOLTWEB_FIT_SECONDS": Variable(24 * 3600, "The time at which a fit is [stopped](limits.md#jobs)."),
        "SMOLTWEB_FIT_MEMORY_MB": Variable(
            f"{SHARE_FOR_A_FIT:.0%} of the machine's or container's", "The memory at which a fit is stopped."
        ),
        "SMOLTWEB_QUEUED_FITS": Variable(100, "How many fits one user may have queued or running."),
        "SMOLTWEB_QUEUED_UPLOADS": Variable(10_000, "The same for uploads, and for undos."),
        "SMOLTWEB_QUEUED_ARCHIVES": Variable(50, "The same for exports, and for restores."),
        "SMOLTWEB_API_PER_MINUTE": Variable(
            3000, "The [API requests](../site/people.md#throttles) that one token may make in a minute."
        ),
    },
    "The map": {
        "SMOLTWEB_MAP_TILES": Variable(
            "No base map", "The tiles of [a base map](../site/deploying.md#a-base-map) under the stations."
        ),
        "SMOLTWEB_MAP_ATTRIBUTION": Variable("", "The credit that is shown with them."),
    },
    "An object store": {
        "SMOLTWEB_STORAGE_URL": Variable(
            "`files/` in the data folder",
            "[An object store](../site/storage.md#an-object-store) for uploads and results, such as "
            "`s3://bucket/prefix`.",
        ),
        "AWS_ENDPOINT_URL": Variable("Amazon S3", "The store's address."),
        "AWS_ENDPOINT_URL_S3": Variable("", "The same. It wins if both are set."),
        "AWS_REGION": Variable("", "The store's region."),
        "AWS_DEFAULT_REGION": Variable("", "The same, if `AWS_REGION` is not set."),
        "AWS_ACCESS_KEY_ID": Variable(
            "", "The store's key. It is needed unless `SMOLTWEB_STORAGE_ROLE` is on."
        ),
        "AWS_SECRET_ACCESS_KEY": Variable("", "That key's secret, which is needed with it."),
        "AWS_SESSION_TOKEN": Variable("", "The token of a temporary key."),
        "SMOLTWEB_STORAGE_ROLE": Variable(
            "Off", "`1`, with no keys, lets boto3 find the machine's role or AWS profile."
        ),
    },
}
VARIABLES = {name: variable for group in VARIABLE_GROUPS.values() for name, variable in group.items()}

SMOLTWEB_HOME = prepare_home()


def listed(name: str) -> list[str]:
    return [item.strip() for item in os.environ.get(name, "").split(",") if item.strip()]


def switched_on(name: str) -> bool:
    value = os.environ.get(name, "").strip()
    if value not in ("", "0", "1"):
        sys.exit(f'{name} is "{value}". Set it to 1 or 0.')
    return value == "1"


def positive_number(name: str) -> float:
    value, default = os.environ.get(name, "").strip(), VARIABLES[name].default
    try:
        number = float(value or default)
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        sys.exit(f'{name} is "{value}". Set it to a number above 0, or leave it out for {default}.')
    return number
