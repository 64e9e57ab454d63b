"""Sites that releases wrote, each kept as a zip, and what they must still hold and answer."""

import hashlib
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import psycopg

KEPT = Path(__file__).parent / "kept"
STUDY = "studies/sample/"
LISTS = (
    *("conditions", "decisions", "deployments", "detections", "downloads", "fish", "lines", "mappings"),
    *("members", "outages", "reach-events", "reaches", "receiver-events", "receivers", "release-groups"),
    *("release-sites", "rivers", "silent-lines", "stations", "tags", "uploads"),
)


def answers(site):
    """What the API says of all that is finished: JSON, or a download's digest."""
    found = {"": site.get(STUDY), "histories/": site.get(f"{STUDY}histories/")}
    for name in LISTS:
        found[f"{name}/"] = site.get(f"{STUDY}{name}/?page_size=1000")["results"]
        assert found[f"{name}/"], name
    downloads = [f"uploads/{each['id']}/file/" for each in found["uploads/"]]
    for each in site.get(f"{STUDY}fits/")["results"]:
        if each["name"] != "Uploaded":  # it was kept while queued
            found[f"fits/{each['id']}/"] = fit = site.get(f"{STUDY}fits/{each['id']}/")
            if fit["result"] and fit["result"]["method"] == "bayes":
                downloads.append(f"fits/{each['id']}/posterior.nc")
    for path in downloads:
        found[path] = hashlib.sha256(site.api("GET", STUDY + path).content).hexdigest()
    return json.loads(json.dumps(found).replace(site.address, ""))


def losses(kept, now, place=""):
    """Where `now` differs from `kept` by more than a new key."""
    if isinstance(kept, dict) and isinstance(now, dict):
        for key in kept:
            yield from losses(kept[key], now[key], f"{place} {key}") if key in now else [f"{place} {key}"]
    elif isinstance(kept, list) and isinstance(now, list) and len(kept) == len(now):
        for index, pair in enumerate(zip(kept, now, strict=True)):
            yield from losses(*pair, f"{place} {index}")
    elif kept != now:
        yield f"{place}: {kept!r:.100} is now {now!r:.100}"


def tables(database):
    """Every row of a SQLite file or a PostgreSQL address, read without the product."""
    if isinstance(database, Path):
        connection, listing = sqlite3.connect(database), "SELECT name FROM sqlite_master WHERE type = 'table'"
    else:
        connection = psycopg.connect(database)
        listing = "SELECT tablename FROM pg_tables WHERE schemaname = 'public'"
    found = {}
    with closing(connection):
        for [name] in connection.execute(listing).fetchall():
            rows = connection.execute(f'SELECT * FROM "{name}"')
            found[name] = [
                dict(zip([each[0] for each in rows.description], row, strict=True)) for row in rows
            ]
    found.pop("sqlite_sequence", None)  # counters, which only rise
    return found


def lost_rows(before, after):
    """Rows that are gone or changed. New tables, columns and rows are no loss."""
    for table, rows in before.items():
        columns = list(rows[0]) if rows else []
        present = {repr([row.get(each, "gone") for each in columns]) for row in after.get(table, [])}
        yield from (f"{table}: {row!r:.200}" for row in rows if repr(list(row.values())) not in present)
