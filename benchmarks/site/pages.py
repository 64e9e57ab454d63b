"""Every page of a study of ten million detections, beside the same page of a study a hundredth the size."""

import json
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from tabulate import tabulate

from benchmarks.data.screening import write_study
from benchmarks.measuring import measure
from benchmarks.site.crawling import Found, crawl

SIZES = {100_000: 1_000, 10_000_000: 10_000}  # detections, and fish
SPECS: tuple[dict[str, str], ...] = ({"method": "ml"}, {})
REPEATS, TARGET_MS, SHOWN = 3, 300, 15


def build(folder: Path, detections: int, fish: int) -> None:
    _python(
        folder, "-m", "smoltweb", "load", "study", *write_study(folder, detections, fish), "--timezone", "UTC"
    )
    for spec in SPECS:
        (folder / "spec.json").write_text(json.dumps(spec))
        _python(folder, "-m", "smoltweb", "fit", "study", "--spec", folder / "spec.json")


def _python(folder: Path, *arguments: object) -> str:
    settings = {"DJANGO_SETTINGS_MODULE": "smoltweb.settings", "DATABASE_URL": ""}
    return measure([sys.executable, *arguments], SMOLTWEB_HOME=str(folder / "home"), **settings).output


def as_a_server() -> None:
    """In one process, as the site is. A first request fills its caches, and the rest are what people meet."""
    import django

    django.setup()
    from django.db import connection
    from django.test import Client
    from django.test.utils import CaptureQueriesContext

    from apps.accounts.models import User
    from apps.survival.models import Fit

    client, rows = Client(headers={"Host": "localhost"}), {}
    user = User.objects.get_or_create(username="reader", is_superuser=True)[0]
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")

    def fetch(found: Found) -> str:
        times = []
        for _ in range(1 + REPEATS):
            with CaptureQueriesContext(connection) as queries:
                start = time.perf_counter()
                reply = client.get(
                    found.address, headers={"HX-Request": "true"} if found.kind == "part" else {}
                )
                times.append(1000 * (time.perf_counter() - start))
            if reply.status_code >= 400:
                raise RuntimeError(f"{found.address} answered {reply.status_code}.")
            if reply.streaming or reply.has_header("Content-Disposition"):
                return ""
        numbers = {"first": times[0], "ms": statistics.median(times[1:]), "queries": len(queries)}
        rows[found.name] = numbers | {"kB": len(reply.content) / 1000, "address": found.address}
        return reply.text if "html" in reply["Content-Type"] else ""

    list(crawl(["/", "/studies/study/", *(fit.get_absolute_url() for fit in Fit.objects.all())], fetch))
    weights = {}
    for fit in Fit.objects.all():
        address = f"/api/v1/studies/study/fits/{fit.pk}/"
        names = client.get(address).json()["figures"]
        weights[fit.result["method"]] = sum(
            len(client.get(f"{address}figures/{name}/").content) for name in names
        )
    print(json.dumps({"pages": rows, "figures": weights}))


def report(small: dict[str, Any], large: dict[str, Any]) -> None:
    pages, peers = large["pages"], small["pages"]
    rows = [
        [name, own["ms"], peers.get(name, {}).get("ms"), own["first"], own["queries"], own["kB"]]
        for name, own in sorted(pages.items(), key=lambda each: -each[1]["ms"])
    ]
    print(
        tabulate(
            rows[:SHOWN],
            ["The slowest", "ms", "ms, small study", "first ms", "queries", "kB"],
            floatfmt=".0f",
        )
    )
    slow = [name for name, own in pages.items() if own["ms"] >= TARGET_MS]
    growing = [name for name, own in pages.items() if own["queries"] > peers.get(name, own)["queries"]]
    first = sorted(((own["first"], name) for name, own in pages.items()), reverse=True)[:5]
    print(
        f"{len(pages)} pages, parts and figures; median {statistics.median(row[1] for row in rows):.0f} ms."
    )
    print(f"{TARGET_MS} ms or over: {', '.join(slow) or 'none'}.")
    print(f"More queries than on the small study: {', '.join(growing) or 'none'}.")
    print(f"Slowest first requests: {', '.join(f'{name} {ms:.0f} ms' for ms, name in first)}.")
    for method, size in large["figures"].items():
        print(f"All the figures of the {method} fit: {size / 1000:.0f} kB (target: 1,000).")


def main() -> None:
    found = []
    for detections, fish in SIZES.items():
        with tempfile.TemporaryDirectory() as name:
            build(Path(name), detections, fish)
            found.append(json.loads(_python(Path(name), "-m", "benchmarks.site.pages")))
    report(*found)


if __name__ == "__main__":
    as_a_server()
