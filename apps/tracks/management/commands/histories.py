from argparse import ArgumentParser
from typing import Any

from tabulate import tabulate

from apps.studies.access import study_named
from apps.tracks.passages.exports import as_inp, as_json, cautions, snapshot_of
from apps.tracks.passages.histories import Snapshot
from apps.tracks.rules.histories.sheet import history_sheet
from apps.tracks.rules.histories.tally import tally
from smoltweb.commands import SmoltwebCommand, add_study
from smoltweb.common.errors import Refusal
from smoltweb.common.spreadsheets import csv_lines
from smoltweb.common.text import counted

COLUMNS = ["River", "Line", "Released above", "Heard", "Not listening for", "Pending"]


class Command(SmoltwebCommand):
    help = "With no option, it counts the fish heard at each line."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_study(parser)
        form = parser.add_mutually_exclusive_group()
        form.add_argument("--json", action="store_true", help="Every fish, as JSON.")
        form.add_argument("--csv", action="store_true", help="Every fish, as CSV for `fit --histories`.")
        form.add_argument("--inp", action="store_true", help="Every fish, as an .inp file for MARK.")
        parser.add_argument("--river", help="Only the fish of this river.")
        parser.add_argument("--groups", metavar="NAMES", help="With --inp: the categories that make groups.")
        parser.add_argument("--covariates", metavar="NAMES", help="With --inp: the measurements to write.")

    def handle(self, *args: Any, study: str, river: str | None, **options: Any) -> None:
        chosen = options["groups"], options["covariates"]
        if chosen != (None, None) and not options["inp"]:
            raise Refusal("--groups and --covariates choose the numbers of an .inp file. Add --inp.")
        found = study_named(study)
        snapshot = snapshot_of(found, river)
        if options["json"]:
            self.write_json(as_json(snapshot))
        elif options["csv"]:
            sheet = history_sheet(snapshot.histories)
            self.stdout.write("".join(csv_lines(sheet.header, sheet.rows)))
            self.note("\n".join([sheet.note, *cautions(found, snapshot)]))
        elif options["inp"]:
            inp = as_inp(found, snapshot, *chosen)
            self.stdout.write(inp.text)
            self.note("\n".join(inp.notes))
        else:
            self.stdout.write(summary(snapshot))
        for warning in snapshot.histories.warnings:
            self.note(f"Warning: {warning}")


def summary(snapshot: Snapshot) -> str:
    rivers, counts = tally(snapshot.histories), snapshot.counts
    totals = (
        f"{sum(river.released for river in rivers):,} fish released, "
        f"{sum(river.excluded for river in rivers):,} excluded. {counted(counts.detections, 'detection')} "
        f"in the study, with {counted(counts.strays, 'stray')} from {counted(counts.stray_codes, 'code')}."
    )
    if removed := sum(fish.removed and not fish.excluded for fish in snapshot.histories.fish):
        totals += f" {removed:,} fish taken out alive, and censored below their last detection."
    rows = [
        (
            r.river,
            t.line,
            t.released,
            t.heard if t.listened_for else "not listening",
            t.not_listening,
            t.pending,
        )
        for r in rivers
        for t in r.lines
    ]
    if not rows:
        return totals
    table = tabulate(rows, COLUMNS, disable_numparse=True, colalign=["left"] * 2 + ["right"] * 4)
    return f"{table}\n\n{totals}"
