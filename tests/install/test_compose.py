"""docker-compose.yml with no engine: Compose reads it, and its commands run as plain processes."""

import json
import os
import re
import shutil
import subprocess
from contextlib import ExitStack

import psycopg
import pytest
from psycopg import sql

from tests.conftest import ROOT
from tests.faults.servers import PostgreSQL, Redis, free_port, program
from tests.install.installation import InstalledSite
from tests.system.sites import LONG_FIT, PASSWORD, USER, direct_session
from tests.system.studies import MADE_UP, survivals
from tests.waiting import wait_for

DATABASE_PASSWORD = "p@ss:/w#rd?%41 $HOME"
OURS = ("web", "uploads", "fits")


def render(folder, **variables):
    """From a copy, so that the checkout's own .env is not read."""
    shutil.copy(ROOT / "docker-compose.yml", folder)
    (folder / ".env").write_text("".join(f"{name}='{value}'\n" for name, value in variables.items()))
    return subprocess.run(
        [program("docker-compose"), "config", "--format", "json"],
        cwd=folder,
        env={"PATH": os.environ["PATH"], "HOME": str(folder)},
        capture_output=True,
        text=True,
    )


def services_of(folder, **variables):
    done = render(folder, POSTGRES_PASSWORD=DATABASE_PASSWORD, **variables)
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout.replace("$$", "$"))["services"]  # its output is itself a Compose file


def test_there_is_no_default_password(tmp_path):
    done = render(tmp_path)
    assert done.returncode != 0
    assert "put a password of your own in .env" in done.stderr


def test_only_the_site_is_published_and_on_loopback_and_nothing_runs_as_root(tmp_path):
    services = services_of(tmp_path, SMOLTWEB_PORT="8123", SMOLTWEB_MAP_ATTRIBUTION="Ours")
    published = [
        (name, port["host_ip"], port["published"], port["target"])
        for name, service in services.items()
        for port in service.get("ports", [])
    ]
    assert published == [("web", "127.0.0.1", "8123", 8000)]
    assert re.findall(r"^USER (.*)", (ROOT / "Dockerfile").read_text(), re.MULTILINE) == ["10001"]
    users = {name: service.get("user") for name, service in services.items()}
    assert users == {**dict.fromkeys(OURS), "postgres": "postgres", "redis": "redis"}
    assert "container_name" not in services["fits"]  # it would stop --scale
    for name in OURS:
        [volume], environment = services[name]["volumes"], services[name]["environment"]
        assert (volume["source"], volume["target"]) == ("data", environment["SMOLTWEB_HOME"])
        assert environment["SMOLTWEB_URL"] == "http://127.0.0.1:8123"
        assert environment["SMOLTWEB_MAP_ATTRIBUTION"] == "Ours"


class Stack:
    """The services, changed only in where things are: host names, ports and the volume."""

    def __init__(self, site, folder, database, broker):
        port = free_port()
        self.site, site.address = site, f"http://127.0.0.1:{port}"
        places = {
            "postgres:5432": f"127.0.0.1:{database.port}",
            "redis:6379": f"127.0.0.1:{broker.port}",
            '"5432"': f'"{database.port}"',
            '"6379"': f'"{broker.port}"',
            '"0.0.0.0"': '"127.0.0.1"',
            '"8000"': f'"{port}"',
            "127.0.0.1:8000": f"127.0.0.1:{port}",
            '"/data"': json.dumps(str(site.home)),
        }
        text = json.dumps(services_of(folder))
        assert all(place in text for place in places)
        self.services = json.loads(re.sub("|".join(map(re.escape, places)), lambda m: places[m[0]], text))
        _set_up_as_the_image_does(database, self.services["postgres"]["environment"])

    def start(self, name):
        return self.site.launch(self.services[name]["command"], **self.services[name]["environment"])

    def is_healthy(self, name):
        kind, first, *rest = self.services[name]["healthcheck"]["test"]
        assert kind == "CMD"
        command = [first if name in OURS else program(first), *rest]
        return self.site.attempt(command, **self.services[name].get("environment", {})).returncode == 0


def _set_up_as_the_image_does(database, environment):
    user, name = (sql.Identifier(environment[key]) for key in ("POSTGRES_USER", "POSTGRES_DB"))
    with psycopg.connect(database.url, autocommit=True) as server:
        server.execute(sql.SQL("ALTER ROLE {} PASSWORD {}").format(user, environment["POSTGRES_PASSWORD"]))
        server.execute(sql.SQL("CREATE DATABASE {}").format(name))
        (database.folder / "data/pg_hba.conf").write_text("host all all 127.0.0.1/32 scram-sha-256\n")
        server.execute("SELECT pg_reload_conf()")
    wait_for(lambda: not database.answers())  # without the password


def _follow_the_first_account_link(site):
    [link] = re.findall(r"Make the first account at (\S+)", site.log)
    assert link.startswith(f"{site.address}/")
    with direct_session() as browser:
        browser.get(link)
        form = {"username": USER, "password1": PASSWORD, "password2": PASSWORD}
        reply = browser.post(link, {**form, "csrfmiddlewaretoken": browser.cookies["csrftoken"]})
    assert f"Sign out {USER}" in reply.text


def test_the_services_start_together_then_upload_and_fit_with_two_fit_workers(
    installation, wheel, first_fit, tmp_path
):
    installation.install(wheel)
    site = InstalledSite(installation, "compose")
    site.variables["NUMBA_CACHE_DIR"] = str(first_fit[0].home / "cache/numba")
    with ExitStack() as running:
        database, broker = running.enter_context(PostgreSQL.running()), running.enter_context(Redis.running())
        running.callback(site.stop)
        stack = Stack(site, tmp_path, database, broker)
        assert [name for name in stack.services if stack.is_healthy(name)] == ["postgres", "redis"]

        processes = [stack.start(name) for name in (*OURS, "fits")]
        wait_for(
            lambda: any(each.poll() is not None for each in processes) or all(map(stack.is_healthy, OURS))
        )
        assert [each.poll() for each in processes] == [None] * 4, site.log
        _follow_the_first_account_link(site)
        site.token = site.run("token", USER, **stack.services["web"]["environment"]).strip()
        site.upload_study("made-up", MADE_UP, "Europe/London")

        fits = [site.queue("studies/made-up/fits/", json={"spec": spec}) for spec in (LONG_FIT, {})]
        wait_for(lambda: "queued" not in [site.get(fit)["status"] for fit in fits])
        assert [site.get(fit)["status"] for fit in fits] == ["running", "running"]
        site.api("POST", f"{fits[0]}cancel/")
        result = site.succeeded(fits[1])["result"]
        assert survivals(result)["Trap", "A"]["estimate"] == pytest.approx(0.8, abs=0.03)
        assert site.api("GET", f"{fits[1]}posterior.nc").content.startswith(b"\x89HDF")

        assert site.stop() == [0] * 4
        assert "Traceback" not in site.log
        assert not any(map(stack.is_healthy, OURS))
        assert not (site.home / "smoltweb.sqlite3").exists()
