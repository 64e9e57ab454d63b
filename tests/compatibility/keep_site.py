"""`python -m tests.compatibility.keep_site [CHECKOUT]`: keep what this release, or that clone's, writes."""

import json
import shutil
import sqlite3
import sys
import tempfile
import tomllib
import zipfile
from contextlib import closing
from pathlib import Path

from tests.compatibility.kept_sites import KEPT, answers
from tests.faults.servers import PostgreSQL
from tests.system.sites import Site

SAMPLE = Path(__file__).with_name("write_sample.py")


def write(checkout, work, kept, **variables):
    work.mkdir()
    kept.mkdir(parents=True)
    site, home = Site(work, PYTHONPATH=str(checkout), **variables), work / "data folder"
    site.run("shell", "--command", SAMPLE.read_text())
    site.token = site.run("token", "ana").strip()
    if variables:
        shutil.copytree(Site(work, **variables).run("backup", work / "backups").strip(), kept / "backup")
    else:
        site.run("export", "sample", kept / "archive.zip")
        with closing(sqlite3.connect(home / "smoltweb.sqlite3")) as database:
            database.execute("VACUUM")  # or free pages keep the name of this machine
        # A queue holds this machine's paths, and its messages are sent again anyway.
        shutil.copytree(home, kept / "data folder", ignore=shutil.ignore_patterns("queue", "cache"))
    site.start()
    try:
        (kept / "answers.json").write_text(json.dumps({"token": site.token, "answers": answers(site)}))
    finally:
        site.stop()


def main(checkout):
    version = tomllib.loads((checkout / "pyproject.toml").read_text())["project"]["version"]
    if (target := KEPT / f"site-{version}.zip").exists():
        sys.exit(f"{target.name} is kept already, and a released one never changes. Raise the version.")
    with tempfile.TemporaryDirectory() as name, PostgreSQL.running() as server:
        work, kept = Path(name), Path(name, "kept")
        write(checkout, work / "sqlite", kept / "sqlite")
        write(checkout, work / "postgresql", kept / "postgresql", DATABASE_URL=server.url)
        with zipfile.ZipFile(target, "w", zipfile.ZIP_LZMA) as file:
            for path in sorted(kept.rglob("*")):
                file.write(path, path.relative_to(kept))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve() if sys.argv[1:] else KEPT.parents[2])
