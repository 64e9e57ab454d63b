from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from apps.reports.report.sections.cautions import cautions
from apps.reports.report.writing import chosen_fit, write_report
from apps.studies.access import study_named
from smoltweb.commands import SmoltwebCommand, add_study


class Command(SmoltwebCommand):
    help = "It opens offline and prints well."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_study(parser)
        parser.add_argument("file", metavar="FILE.html", type=Path, help="An existing file is replaced.")
        parser.add_argument(
            "--fit",
            metavar="ID",
            help="A finished fit, as `fits` lists it. Default: the study's current one.",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        study = study_named(options["study"])
        fit = chosen_fit(study, options["fit"])
        write_report(study, fit, options["file"])
        for caution in cautions(study, fit):
            self.note(caution.text)
        if not fit and (other := study.fits.filter(converged=True).first()):
            self.note(f"To report one fit, name it, as in --fit {other.pk}.")
        self.stdout.write(f"Wrote {options['file']}, " + (f"of fit {fit.pk}." if fit else "with no fit."))
