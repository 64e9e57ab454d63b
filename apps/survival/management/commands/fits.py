from argparse import ArgumentParser
from typing import Any

from tabulate import tabulate

from apps.studies.access import study_named
from apps.survival.models import Fit
from smoltweb.commands import SmoltwebCommand, add_study


class Command(SmoltwebCommand):
    help = "The latest is first. A fit is stale if the study's data have changed since."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_study(parser)
        parser.add_argument("--json", action="store_true", help="Print the list as the API gives it.")

    def handle(self, *args: Any, **options: Any) -> None:
        study = study_named(options["study"])
        fits = list(study.fits.select_related("job", "created_by"))
        if options["json"]:
            from apps.survival.api.serializers import FitSummarySerializer  # slow to import

            self.write_json(FitSummarySerializer(fits, many=True).data)
        elif fits:
            headers = ["Fit", "Name", "Method", "Status", f"Asked for ({study.timezone})"]
            self.stdout.write(tabulate(map(_row, fits), headers, disable_numparse=[1]))
            for fit in fits:
                if fit.job.error:
                    self.note(f"Fit {fit.pk} failed: {fit.job.error}")
        else:
            self.note(f'The study "{study.slug}" has no fit. `smoltweb fit {study.slug}` makes one.')


def _row(fit: Fit) -> list[Any]:
    status = {True: "converged", False: "not converged", None: fit.job.status}[fit.converged]
    return [
        fit.pk,
        fit.name,
        "maximum likelihood" if fit.is_ml else "Bayesian",
        f"{status}, stale" if fit.is_stale else status,
        fit.study.local(fit.job.created),
    ]
