from argparse import ArgumentParser
from typing import Any

from tabulate import tabulate

from apps.studies.access import study_named
from apps.tracks.movement.formatting import shown, shown_columns
from apps.tracks.movement.tables import FIRST_TOPIC, TOPICS, Migration
from apps.tracks.rules.movement.cohorts import CATEGORIES
from apps.tracks.rules.travel_times import CLOCK_STARTS
from smoltweb.commands import SmoltwebCommand, add_study


class Command(SmoltwebCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        add_study(parser)
        parser.add_argument(
            "--table",
            default=FIRST_TOPIC,
            metavar="NAME",
            help=f"One of {', '.join(TOPICS)}. Default: {FIRST_TOPIC}.",
        )
        several: dict[str, Any] = {"action": "extend", "nargs": "+", "metavar": "NAME"}
        parser.add_argument(
            "--by",
            **several,
            help="Group by any of river, year and release_group, or none. Default: river,year.",
        )
        for name, title in CATEGORIES.items():
            flag = f"--{name.replace('_', '-')}"
            parser.add_argument(
                flag, action="append", metavar="NAME", help=f"Only this {title.lower()}. May be repeated."
            )
        parser.add_argument(
            "--travel-time", action="append", choices=CLOCK_STARTS, help="When the clock starts at a line."
        )
        form = parser.add_mutually_exclusive_group()
        form.add_argument("--json", action="store_true", help="The table and its notes, as JSON.")
        form.add_argument("--csv", action="store_true", help="The table, as CSV.")

    def handle(self, *args: Any, study: str, table: str, **options: Any) -> None:
        query = {name: options[name] for name in ("by", "travel_time", *CATEGORIES) if options[name]}
        migration = Migration(study_named(study), table, query)
        if options["json"]:
            self.write_json(migration.as_json())
        elif options["csv"]:
            self.stdout.write("".join(migration.csv_lines()))
        elif migration.table.rows:
            columns, zone = shown_columns(migration.table, migration.cohorts.levels), migration.study.zone
            self.stdout.write(
                tabulate(
                    [[shown(row, column, zone) for column in columns] for row in migration.table.rows],
                    [column.heading for column in columns],
                    disable_numparse=True,
                    colalign=["left" if column.kind == "text" else "right" for column in columns],
                )
            )
        self.note(migration.table.empty or "\n".join(migration.notes))
