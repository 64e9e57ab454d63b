"""What `inspect` and `load` share."""

from argparse import ArgumentParser
from collections.abc import Iterator
from typing import Any

from apps.ingest.formats.problems import Problem


def add_reading_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--clock",
        default="",
        metavar="ZONE",
        help="the zone of the receiver's clock, for detections that state none",
    )
    parser.add_argument(
        "--date-order",
        default="",
        choices=["dmy", "mdy"],
        help="for dates such as 5/6/2018, where a file leaves it open",
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def problem_lines(name: str, report: dict[str, Any]) -> Iterator[str]:
    for fields in report["problems"]:
        problem = Problem(**fields)
        placed = problem.row or problem.column or problem.value
        yield f"{'Warning: ' * (problem.level == 'warning')}{name}{',' if placed else ':'} {problem}"
