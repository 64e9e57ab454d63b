from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from tabulate import tabulate

from apps.studies.models import Study
from smoltweb.commands import SmoltwebCommand

COUNTS = ["fish", "lines", "uploads", "fits"]


class Command(SmoltwebCommand):
    help = "The first column is the short name that other commands take."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--json", action="store_true", help="Print the list as JSON.")

    def handle(self, *args: Any, **options: Any) -> None:
        studies = [_facts(study) for study in Study.objects.order_by("slug")]
        if options["json"]:
            self.write_json(studies)
        elif studies:
            self.stdout.write(_table(studies))
        else:
            self.note(
                f"The site with the data folder {settings.SMOLTWEB_HOME} has no study. "
                "`smoltweb load` makes one from your files, and `smoltweb demo` makes simulated ones."
            )


def _facts(study: Study) -> dict[str, Any]:
    return {
        "slug": study.slug,
        "name": study.name,
        "timezone": study.timezone,
        "simulated": study.simulated,
        "fish": study.fish.count(),
        "lines": study.places.filter(is_line=True).count(),
        "uploads": study.uploads.filter(archive=None, undone=None, job__status="succeeded").count(),
        "fits": study.fits.count(),
    }


def _table(studies: list[dict[str, Any]]) -> str:
    rows = [
        [
            study["slug"],
            study["name"],
            "yes" if study["simulated"] else "no",
            study["timezone"],
            *(study[key] for key in COUNTS),
        ]
        for study in studies
    ]
    headers = ["Study", "Name", "Simulated", "Time zone", *(key.capitalize() for key in COUNTS)]
    return tabulate(rows, headers, intfmt=",", disable_numparse=[0, 1])
