"""Run a fit's job. The engine has its own process, so a cancel is a kill and its memory is given back."""

import contextvars
import errno
import json
import logging
import subprocess
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from apps.jobs.running import Run
from apps.jobs.workers.processes import child_environment
from apps.survival.engine import FitData, check_spec, digest_of
from apps.survival.fits.limits import CHECK_SECONDS, Allowance
from apps.survival.fits.posteriors import discard_posterior, store_posterior
from apps.survival.models import Fit
from smoltweb.common.errors import Refusal
from smoltweb.storage.faults import DiskFull, need_room
from smoltweb.storage.scratch import scratch_folder

logger = logging.getLogger(__name__)


def run_fit(run: Run) -> None:
    fit = Fit.objects.get(job=run.job)
    with scratch_folder("fit") as folder:
        (folder / "request.json").write_text(json.dumps({"data": fit.data, "spec": fit.spec}))
        _run_engine(folder, run)
        reply = json.loads((folder / "reply.json").read_text())
        if "refusal" in reply:
            raise Refusal(reply["refusal"])
        fit.result, fit.drawings = reply["result"], reply["drawings"]
        if fit.is_ml:
            fit.histories_digest = _fitted_histories_digest(fit)
        else:
            fit.loo, fit.histories_digest = reply["loo"], reply["loo"]["histories"]
            store_posterior(fit, run.job, folder / "posterior.nc")
    fit.converged = fit.result["diagnostics"]["converged"]
    try:
        with run.committing():
            fit.save(
                update_fields=["result", "drawings", "loo", "converged", "histories_digest", "posterior"]
            )
    except BaseException:
        discard_posterior(fit)
        raise


def _fitted_histories_digest(fit: Fit) -> str:
    """Of the fish that the specification keeps. A Bayesian fit of them has the same."""
    data = check_spec(FitData.from_json(fit.data), fit.written_spec).data
    if data.freq.sum() != fit.result["fit"]["fish"]:  # its set left out more, for other models' covariates
        return digest_of([fit.data_digest, fit.spec])
    return data.histories_digest()


def _run_engine(folder: Path, run: Run) -> None:
    latest = [0.0, "Starting"]

    def follow(lines: Iterable[bytes]) -> None:
        for line in lines:
            with suppress(ValueError):  # a library may print too
                latest[:] = json.loads(line)

    def log(lines: Iterable[bytes]) -> None:
        for line in lines:
            logger.warning("%s", line.decode(errors="replace").rstrip())

    command, pipe = [sys.executable, "-P", "-m", "apps.survival.engine", str(folder)], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, env=child_environment()) as engine:
        allowance = Allowance(engine.pid)
        reader = threading.Thread(target=follow, args=[engine.stdout])
        # In this context, so that its lines name the job.
        relay = threading.Thread(target=contextvars.copy_context().run, args=[log, engine.stderr])
        reader.start()
        relay.start()
        try:
            while reader.is_alive():
                run.progress(*latest)  # type: ignore[arg-type]
                allowance.check()
                reader.join(CHECK_SECONDS)
            engine.wait()
        finally:
            allowance.kill_descendants()
            engine.kill()
            reader.join()
            relay.join()
    run.progress(0.99, "Saving")  # where a worker that is stopping gives the job back
    if engine.returncode == errno.ENOSPC:
        raise DiskFull
    if engine.returncode:
        need_room(folder)  # HDF5 can crash on a full disk
    if engine.returncode < 0:
        raise Refusal(
            "The fit was killed, most likely for want of memory. Try fewer draws or a smaller model."
        )
    if engine.returncode:
        raise RuntimeError(f"The engine ended with status {engine.returncode}.")
