"""What `export` and `restore` print."""

from typing import Any

from apps.reports.archive.format.manifest import Manifest
from apps.studies.models import Study


def contents(manifest: Manifest) -> str:
    counts = {name: manifest.counts[name] for name in ("fish", "detections", "uploads", "decisions", "fits")}
    return ", ".join(f"{n:,} {name.removesuffix('s') if n == 1 else name}" for name, n in counts.items())


def summary(study: Study, manifest: Manifest) -> dict[str, Any]:
    return {"study": study.slug, "counts": manifest.counts, "warnings": manifest.warnings}
