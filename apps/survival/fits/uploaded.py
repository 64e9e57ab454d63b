"""Ready-made histories that were uploaded to a study."""

from apps.ingest.models import Upload
from apps.ingest.uploads.stored import read_upload
from apps.jobs.models import Job
from apps.studies.models import Study
from apps.survival.engine import FitData
from apps.survival.fits.ready_made import NO_HISTORIES, ready_made_data
from smoltweb.common.errors import Refusal


def upload_numbered(study: Study, pk: int) -> Upload:
    if not (upload := study.uploads.select_related("job").filter(pk=pk).first()):
        raise Refusal(f"This study has no upload {pk}. Give the id of an upload of capture histories.")
    return upload


def uploaded_data(upload: Upload, coding: str | None = None, may_guess: bool = False) -> FitData:
    try:
        if upload.undone:
            raise Refusal("Its upload was undone. Upload it again.")
        if upload.job.is_active:
            raise Refusal("It is still being read. Try again when its upload has succeeded.")
        if upload.job.status != Job.Status.SUCCEEDED:
            raise Refusal("Its upload did not succeed. See its report, and upload it again.")
        if upload.kind == "detections":  # which may be far too many to read while a page waits
            raise Refusal(NO_HISTORIES)
        return ready_made_data(read_upload(upload), coding, may_guess)
    except Refusal as refusal:
        raise Refusal(f"{upload.name} cannot be fitted.\n{refusal}") from refusal
