import shutil
import tempfile
from argparse import ArgumentParser
from contextlib import nullcontext
from pathlib import Path
from typing import IO, Any

from django.core.management import CommandError

from apps.ingest.formats.options import SAID, Options
from apps.jobs.foreground import finish, progress_bar
from apps.jobs.queueing import cancel
from apps.jobs.running import Watcher
from apps.studies.access import study_named
from apps.survival.engine import FitData, Result, load_spec, parse_spec
from apps.survival.fits.posteriors import open_posterior
from apps.survival.fits.ready_made import read_histories
from apps.survival.models import Across, Fit
from apps.survival.results.downloads import estimates_csv
from apps.survival.results.sections.checks import other_warnings
from apps.survival.results.terminal import readable
from apps.survival.season.choosing import choose_model
from smoltweb.commands import SmoltwebCommand
from smoltweb.common.errors import Refusal
from smoltweb.storage.whole_files import drafted

NOT_CONVERGED = 3  # the exit status; 1 is a refusal, and 2 a mistake in the arguments


class Command(SmoltwebCommand):
    help = (
        "Give a study, or ready-made capture histories. A fit that did not converge is printed, and the exit "
        f"status is {NOT_CONVERGED}, unless the specification sets `draws`."
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "study", nargs="?", metavar="STUDY", help="Its fit is stored, and shows in the browser."
        )
        parser.add_argument(
            "--histories",
            type=Path,
            metavar="FILE",
            help="MARK's .inp, or a table with `ch`. Nothing is stored.",
        )
        parser.add_argument(
            "--groups", default="", metavar="NAMES", help="An .inp file's counts, such as sex=Male,Female."
        )
        parser.add_argument(
            "--covariates", default="", metavar="NAMES", help="The numbers after them, such as weight,length."
        )
        parser.add_argument("--encoding", default="", metavar="NAME", help=SAID["encoding"])
        parser.add_argument(
            "--spec",
            type=Path,
            metavar="FILE",
            help="A model specification in JSON. Without one, the default model is fitted.",
        )
        parser.add_argument("--name", default="", help="A name for a study's fit.")
        parser.add_argument(
            "--follow",
            action="store_true",
            help="Make this the model that the dashboard and the report show.",
        )
        parser.add_argument(
            "--posterior", type=Path, metavar="FILE.nc", help="Also write a Bayesian fit's draws here."
        )
        parser.add_argument(
            "--across",
            choices=Across.values,
            help="Compare a study's survival three ways for eaten fish, or under each screening rule.",
        )
        form = parser.add_mutually_exclusive_group()
        form.add_argument("--json", action="store_true", help="Print the whole result as JSON.")
        form.add_argument("--csv", action="store_true", help="Print the estimates as CSV.")

    def needs_database(self, options: dict[str, Any]) -> bool:
        return bool(options["study"])

    def handle(self, *args: Any, **options: Any) -> None:
        if bool(options["study"]) == bool(options["histories"]):
            raise Refusal("Give a study, or --histories FILE, but not both.")
        names = Options(
            groups=options["groups"], covariates=options["covariates"], encoding=options["encoding"]
        )
        if options["study"] and (names.groups or names.covariates or names.encoding):
            raise Refusal("--groups, --covariates and --encoding describe a file given with --histories.")
        spec = load_spec(_read(options["spec"]), options["spec"].name) if options["spec"] else {}
        posterior = options["posterior"]
        if parse_spec(spec).ml and posterior:
            raise Refusal('Maximum likelihood has no draws. Leave out --posterior, or use "method": "bayes".')
        if options["follow"] and (options["across"] or options["histories"]):
            raise Refusal("--follow is for one fit of a study. Leave out --across and --histories.")
        if options["across"]:
            if options["histories"] or posterior:
                raise Refusal(
                    "--across makes several fits of a study. Leave out --histories and --posterior."
                )
            return self._compare(spec, options)
        if posterior and (posterior.is_dir() or not posterior.parent.is_dir()):
            raise Refusal(f"{posterior} cannot be written. Give a file in a folder that exists.")
        with progress_bar() as watcher:
            if options["study"]:
                result = _fit_study(spec, options, watcher)
            else:
                data = _histories_in(options["histories"], names, parse_spec(spec).coding)
                result = _fit_histories(data, spec, posterior, watcher)
        is_readable = not (options["json"] or options["csv"])  # and then failed checks are beside the answer
        for warning in other_warnings(result) if is_readable else result["warnings"]:
            self.note(f"Warning: {warning}")
        if options["json"]:
            self.write_json(result)
        else:
            self.stdout.write("".join(estimates_csv(result)) if options["csv"] else readable(result))
        _require_convergence(result["diagnostics"]["converged"], spec)

    def _compare(self, spec: Any, options: dict[str, Any]) -> None:
        from apps.survival.sensitivity import side_by_side as compared
        from apps.survival.sensitivity.creating import create_fit_set
        from apps.survival.sensitivity.serializers import SurvivalViewSerializer

        study = study_named(options["study"])
        made = create_fit_set(study, options["across"], spec, name=options["name"][:200])
        try:
            for fit in made.fits:
                with progress_bar() as watcher:
                    _run(fit, watcher)
        except BaseException:
            for fit in made.fits:  # or a worker would later take up the rest
                if fit.result is None and fit.job.status == "queued":
                    cancel(fit.job)
            raise
        fit_set = study.fit_sets.get(pk=made.pk)
        own = [text for fit in fit_set.fits for text in fit.result["warnings"]]
        for warning in dict.fromkeys([*compared.cautions(fit_set, compared.side_by_side(fit_set)), *own]):
            self.note(f"Warning: {warning}")
        if options["json"]:
            self.write_json(SurvivalViewSerializer(fit_set).data)
        else:
            self.stdout.write(
                "".join(compared.side_by_side_csv(fit_set)) if options["csv"] else compared.readable(fit_set)
            )
        _require_convergence(bool(fit_set.converged), spec)


def _require_convergence(converged: bool, spec: Any) -> None:
    """Whoever fixes the number of draws has chosen not to wait for it."""
    if not converged and parse_spec(spec).sampling.draws is None:
        raise CommandError("The fit did not converge. Do not rely on its numbers.", returncode=NOT_CONVERGED)


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise Refusal(f"{path} cannot be read: {error.strerror}.") from error


def _histories_in(path: Path, names: Options, coding: str | None) -> FitData:
    content = _read(path)
    try:
        return read_histories(content, names, coding)
    except Refusal as refusal:
        raise Refusal(f"{path.name} cannot be fitted.\n{refusal}") from refusal


def _fit_histories(data: FitData, spec: Any, posterior: Path | None, watcher: Watcher) -> Result:
    """In this process, which saves starting another."""
    from apps.survival.engine import fit  # seconds to import, so not before a refusal
    from apps.survival.fits.limits import within_allowance

    folder = tempfile.TemporaryDirectory(prefix="smoltweb-fit-")
    with folder as name:
        draws = Path(name, "posterior.nc")  # so that a stopped fit leaves no part of a file
        with within_allowance(tidy=folder.cleanup):
            result = fit(data, spec, posterior and draws, watcher).result
        if posterior:
            with draws.open("rb") as source:
                _write_draws(source, posterior)
    return result


def _fit_study(spec: Any, options: dict[str, Any], watcher: Watcher) -> Result:
    from apps.survival.fits.creating import create_fit

    fit = create_fit(study_named(options["study"]), spec, name=options["name"][:200])
    _run(fit, watcher)
    if options["follow"]:
        choose_model(fit, None)
    if posterior := options["posterior"]:
        with open_posterior(fit) as source:
            _write_draws(source, posterior)
    return fit.result


def _write_draws(source: IO[bytes], path: Path) -> None:
    is_device = path.exists() and not path.is_file()
    try:
        with nullcontext(path) if is_device else drafted(path.resolve()) as draft, draft.open("wb") as target:
            shutil.copyfileobj(source, target)
    except OSError as error:
        raise Refusal(f"{path} could not be written: {error.strerror}.") from error


def _run(fit: Fit, watcher: Watcher) -> None:
    finish(fit.job, watcher)
    fit.refresh_from_db()
    if fit.result is None:
        raise Refusal(fit.job.error or "The fit was cancelled.")
