"""What `inspect` and `load` share."""

import json
from argparse import ArgumentParser
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from apps.ingest.formats.detections import AS_AN_EXTRACT
from apps.ingest.formats.mapping.rules import check_mapping
from apps.ingest.formats.options import SAID, Options
from apps.ingest.formats.problems import Problem
from apps.ingest.formats.values.times import DATE_ORDERS
from apps.ingest.uploads.report import errors_in
from smoltweb.common.errors import Refusal


def add_reading_options(parser: ArgumentParser) -> None:
    parser.add_argument("--clock", default="", metavar="ZONE", help=SAID["clock"])
    parser.add_argument("--date-order", default="", choices=list(DATE_ORDERS), help=SAID["date_order"])
    parser.add_argument("--encoding", default="", metavar="NAME", help=SAID["encoding"])
    parser.add_argument("--extract", action="store_true", help=SAID["extract"])
    parser.add_argument("--receiver", default="", metavar="SERIAL", help=SAID["receiver"])
    parser.add_argument("--groups", default="", metavar="NAMES", help=SAID["groups"])
    parser.add_argument("--covariates", default="", metavar="NAMES", help=SAID["covariates"])
    parser.add_argument("--river", default="", metavar="NAME", help=SAID["river"])
    parser.add_argument(
        "--mapping",
        default="",
        metavar="NAME",
        help="For columns of no known format: a mapping saved in the study, or a .json file that holds one.",
    )
    parser.add_argument("--json", action="store_true", help="Print the result as JSON.")


def reading_options(options: dict[str, Any]) -> dict[str, Any]:
    """Checked, as `Options` takes them. `mapping` is there only if it names a file."""
    said = {key: options[key] for key in SAID}
    if options["mapping"].lower().endswith(".json"):
        said["mapping"] = _mapping_in(Path(options["mapping"]))
    Options(**said)
    return said


def _mapping_in(path: Path) -> dict[str, Any]:
    try:
        return check_mapping(json.loads(path.read_bytes()))
    except OSError as error:
        raise Refusal(f"{path} cannot be read: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise Refusal(f"{path} is not JSON: {error}.") from error


def problem_lines(name: str, report: dict[str, Any]) -> Iterator[str]:
    for fields in report["problems"]:
        problem = Problem(**fields)
        placed = problem.part or problem.row or problem.column or problem.value
        level = "Warning: " if problem.level == "warning" else ""
        yield f"{level}{name}{',' if placed else ':'} {problem}"
    if report.get("extract") and not errors_in(report):
        yield f"{name}: {AS_AN_EXTRACT}"
