from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from apps.jobs.foreground import progress_bar
from apps.reports.archive.exporting import export_study
from apps.reports.archive.terminal import contents, summary
from apps.studies.access import study_named
from smoltweb.commands import SmoltwebCommand, add_study
from smoltweb.common.errors import Refusal
from smoltweb.storage.whole_files import drafted


class Command(SmoltwebCommand):
    help = "It holds records, history, detections, original files, decisions and fits."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_study(parser)
        parser.add_argument("file", metavar="FILE.zip", type=Path, help="An existing file is replaced.")
        parser.add_argument("--json", action="store_true", help="Print the result as JSON.")

    def handle(self, *args: Any, **options: Any) -> None:
        study, path = study_named(options["study"]), Path(options["file"])
        if path.exists() and not path.is_file():
            raise Refusal(f"{path} is not a file. Give the name of one, such as {study.slug}.zip.")
        try:
            with drafted(path) as draft, draft.open("xb") as file, progress_bar() as watcher:
                manifest = export_study(study, file, watcher)
        except OSError as error:
            raise Refusal(f"{path} could not be written: {error.strerror}.") from error
        for warning in manifest.warnings:
            self.note(warning)
        if options["json"]:
            self.write_json(summary(study, manifest))
        else:
            self.stdout.write(f'Exported "{study.slug}" to {path}: {contents(manifest)}.')
