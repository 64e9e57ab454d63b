import shutil
import tempfile
from argparse import ArgumentParser
from pathlib import Path
from typing import IO, Any

from tabulate import tabulate

from apps.ingest.formats.options import Options
from apps.ingest.management.options import add_reading_options, problem_lines, reading_options
from apps.ingest.uploads.inspecting import inspect_file
from apps.studies.models.fields import validate_zone
from smoltweb.commands import SmoltwebCommand
from smoltweb.common.errors import Refusal


def _spooled(pipe: IO[bytes]) -> IO[bytes]:
    """Readers look at a file's start and then go back, which a pipe cannot do."""
    file = tempfile.TemporaryFile()  # noqa: SIM115 (it goes when the command ends)
    shutil.copyfileobj(pipe, file)
    file.seek(0)
    return file


def _in_words(value: Any) -> Any:
    if isinstance(value, dict):
        return ", ".join(f"{name}: {n}" for name, n in value.items())
    return ", ".join(map(str, value)) or "none" if isinstance(value, list) else value


class Command(SmoltwebCommand):
    help = "Nothing is stored."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "file", type=Path, metavar="FILE", help="A sheet, a receiver's download or a zip."
        )
        parser.add_argument(
            "--timezone", default="", metavar="ZONE", help="The zone of field sheets that name none."
        )
        add_reading_options(parser)

    def needs_database(self, options: dict[str, Any]) -> bool:
        return False

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        if options["timezone"]:
            validate_zone(options["timezone"])
        how = Options(timezone=options["timezone"], file_name=file.name, **reading_options(options))
        if options["mapping"] and not how.mapping:
            raise Refusal("inspect opens no study, so give --mapping a .json file that holds the mapping.")
        try:
            with file.open("rb") as opened:
                report = inspect_file(opened if opened.seekable() else _spooled(opened), how)
        except OSError as error:
            raise Refusal(f"{file} cannot be read: {error.strerror}. Give the path of one file.") from error
        refused = any(problem["level"] == "error" for problem in report["problems"])
        if options["json"]:
            self.write_json(report)
        elif not refused:
            self._write_facts(report)
        for line in problem_lines(file.name, report):
            self.note(line)
        if refused:
            raise Refusal(f"{file.name} cannot be loaded as it is.")

    def _write_facts(self, report: dict[str, Any]) -> None:
        facts = [
            (key, _in_words(value))
            for key, value in report.items()
            if key not in ("problems", "parts", "gaps") and value is not None
        ]
        self.stdout.write(tabulate(facts, tablefmt="plain", disable_numparse=True))
        if "parts" in report:
            columns = ["name", "format", "kind", "rows"]
            parts = [[part[key] for key in columns] for part in report["parts"]]
            self.stdout.write("\n" + tabulate(parts, columns, disable_numparse=[0]))
