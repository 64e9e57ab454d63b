from argparse import ArgumentParser
from typing import Any

from django.utils.datastructures import MultiValueDict
from tabulate import tabulate

from apps.studies.access import study_named
from apps.studies.models import Study
from apps.tracks.predation.analysing import study_predation
from apps.tracks.predation.formatting import local
from apps.tracks.predation.tables import as_json
from apps.tracks.rules.predation.results import Analysis
from smoltweb.commands import SmoltwebCommand, add_study
from smoltweb.common.text import counted

SINGLE = ("river", "year", "start", "end", "clusters")


class Command(SmoltwebCommand):
    help = "It clusters their tracks, prints the fish proposed as eaten, and changes nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_study(parser)
        parser.add_argument("--river", help="The smolts' river.")
        parser.add_argument("--year", help="The year of their release.")
        lines = "with commas between them. By default the study's own; '' for none."
        for flag, what in [("--grounds", "the predators' grounds"), ("--side-branch", "a side branch")]:
            parser.add_argument(flag, metavar="LINES", action="append", help=f"The lines of {what}, {lines}")
        parser.add_argument(
            "--start", metavar="TIME", help="When the period starts. Default: the first smolt detection."
        )
        parser.add_argument("--end", metavar="TIME", help="When it ends. Default: the last smolt detection.")
        parser.add_argument(
            "--clusters", metavar="N", help="How many clusters. Default: what the broken-stick rule advises."
        )
        parser.add_argument("--json", action="store_true", help="The whole analysis, as JSON.")

    def handle(self, *args: Any, **options: Any) -> None:
        study = study_named(options["study"])
        query = MultiValueDict({name: [options[name]] for name in SINGLE if options[name] is not None})
        lines = set(study.places.values_list("name", flat=True))
        for part in ("grounds", "side_branch"):
            for text in options[part] or ():
                for name in [text] if text in lines else text.split(","):
                    query.appendlist(part, name.strip())
        analysis = study_predation(study, query)
        if options["json"]:
            self.write_json(as_json(analysis))
        else:
            self.stdout.write(summary(analysis, study))
        for note in analysis.notes:
            self.note(note)


def summary(analysis: Analysis, study: Study) -> str:
    choices = analysis.choices
    period = (
        f" from {local(choices.start_us, study)} to {local(choices.end_us, study)}" if analysis.tags else ""
    )
    parts = [
        f"{choices.river} {choices.year}: {counted(analysis.smolts, 'smolt')} and "
        f"{counted(analysis.predators, 'predator')} heard{period}."
    ]
    if analysis.tree:
        clusters = [
            (each.number, each.smolts, each.predators, "yes" if each.with_predators else "")
            for each in analysis.clusters
        ]
        parts.append(tabulate(clusters, ["Cluster", "Smolts", "Predators", "Of predators"]))
        parts.append(f"The broken stick advises {counted(analysis.tree.advice, 'cluster')}.")
    rows = [
        (
            each.fish_id,
            local(each.time_us, study),
            f"{each.runs} of {len(analysis.runs)}",
            "" if each.confirmed_us is None else "yes",
            f"Weaker. {each.reason}" if each.is_weak else each.reason,
        )
        for each in analysis.proposals
    ]
    if rows:
        parts.append(tabulate(rows, ["Fish", "Eaten at", "Runs", "Confirmed", "Why"], disable_numparse=True))
    return "\n\n".join([*parts, f"{len(rows):,} fish proposed as eaten."])
