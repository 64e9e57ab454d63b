from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.csrf import csrf_exempt, csrf_protect
from django.views.decorators.http import require_POST

from apps.ingest.formats.archives import LITTER
from apps.ingest.formats.limits import LARGEST_FILE
from apps.ingest.formats.sheets import own
from apps.ingest.forms import ReadingForm
from apps.ingest.models import Upload
from apps.ingest.uploads.dropzone import again
from apps.ingest.uploads.dropzone.folder import Sent, Taken, take_in
from apps.ingest.uploads.dropzone.questions import (
    asked_by,
    decide,
    retry_dependants,
    send_again,
    state_zone,
    was_loaded,
)
from apps.ingest.uploads.dropzone.recent import RecentUploads, alike
from apps.ingest.uploads.dropzone.staging import MOST_FILES, posted_files, stage, staged
from apps.ingest.uploads.receiving import Received
from apps.ingest.uploads.waiting import waiting_uploads
from apps.ingest.wording import without_flags
from apps.studies.access import study_page
from apps.studies.models import Role, Study
from smoltweb.common.errors import Refusal

SHEETS = [
    (sheet.kind, sheet.required, [name for name in sheet.spellings if name not in sheet.required])
    for sheet in own.SHEETS
]


def zone_context(request: HttpRequest, study: Study, form: ReadingForm | None) -> dict[str, Any]:
    return {
        "study": study,
        "request": request,
        "form": form or ReadingForm(study),
        "recent": RecentUploads(request, study).context(),
        "limits": {"files": MOST_FILES, "bytes": LARGEST_FILE, "litter": LITTER},
    }


@csrf_exempt  # The check would read the body, and lose the folders. `_receive` makes it.
@study_page(Role.CREW)
def upload_new(request: HttpRequest, study: Study) -> HttpResponse:
    if request.method != "POST":
        return _page(request, study, ReadingForm(study))
    try:
        sent = posted_files(request)
    except Refusal as refusal:
        return _page(request, study, ReadingForm(study), str(refusal))
    return _receive(request, study, sent)


@csrf_protect
def _receive(request: HttpRequest, study: Study, sent: list[Sent]) -> HttpResponse:
    form = ReadingForm(study, request.POST)
    if not (form.is_valid() and sent):
        return _page(request, study, form, "" if sent else "Choose at least one file.")
    taken = take_in(study, sent, request.user, **form.cleaned_data)
    RecentUploads(request, study).fill(taken)
    _tell(request, taken)
    if len(sent) == len(taken.received) == 1:
        return redirect(taken.received[0].upload)
    return redirect("upload-list", study.slug)


def _tell(request: HttpRequest, taken: Taken) -> None:
    for refusal in taken.refusals:
        messages.error(request, refusal)
    if taken.passed_over:
        messages.info(request, f"Passed over, as of no format that is read: {', '.join(taken.passed_over)}.")
    for upload, _ in filter(was_loaded, taken.received):
        messages.info(request, f"{upload.name} is already loaded, so nothing has changed.")


def _page(request: HttpRequest, study: Study, form: ReadingForm, refusal: str = "") -> HttpResponse:
    context = {"study": study, "form": form, "sheets": SHEETS, "refusal": refusal}
    return render(request, "ingest/upload_new.html", context)


@require_POST
@study_page(Role.CREW)
def upload_stage(request: HttpRequest, study: Study) -> HttpResponse:
    try:
        if "file" not in request.FILES:
            raise Refusal("No file came. Send it again.")
        return JsonResponse({"ticket": stage(study, request.FILES.getlist("file")[0])})
    except Refusal as refusal:
        return JsonResponse({"detail": str(refusal)}, status=400)


@require_POST
@study_page(Role.CREW)
def upload_staged(request: HttpRequest, study: Study) -> HttpResponse:
    """With no `files` it only checks the options, so that a slip is found before anything is sent."""
    form = ReadingForm(study, request.POST)
    if not form.is_valid():
        return JsonResponse({"detail": _faults(form)})
    try:
        if "files" in request.POST:
            with staged(study, request.POST["files"]) as sent:
                RecentUploads(request, study).fill(take_in(study, sent, request.user, **form.cleaned_data))
    except Refusal as refusal:
        return JsonResponse({"detail": str(refusal)}, status=400)
    return JsonResponse({})


@study_page(Role.CREW)
def upload_recent(request: HttpRequest, study: Study) -> HttpResponse:
    if request.method == "POST":
        RecentUploads(request, study).clear()
    return _recent(request, study) if "HX-Request" in request.headers else redirect("upload-new", study.slug)


@require_POST
@study_page(Role.CREW)
def upload_answer(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    upload, refused = get_object_or_404(study.uploads, pk=pk), ""
    try:
        upload, *others = _answered(request, upload)
        RecentUploads(request, study).add([upload, *others])
    except Refusal as refusal:
        refused = f"{upload.name}: {refusal}"
    if "HX-Request" in request.headers:
        return _recent(request, study, refused)
    if refused:
        messages.error(request, refused)
    return redirect(upload)


def _answered(request: HttpRequest, upload: Upload) -> list[Upload]:
    """The file as it now is, and then the others that the answer sets going."""
    if not {"shown", "agree", "decline"}.isdisjoint(request.POST):
        return [upload, *decide(upload, request.user, request.POST)]
    study, asked = upload.study, asked_by(upload)
    if not asked:
        raise Refusal("It needs no answer now.")
    said, others = _said(request, study, asked), []
    if "timezone" in asked:
        state_zone(study, request.user, request.POST.get("timezone", "").strip())
        others = [each for each in reversed(waiting_uploads(study)) if "timezone" in asked_by(each)]
    elif not said:
        raise Refusal("Give the answer that it asks for.")
    elif "all" in request.POST:
        others = alike(RecentUploads(request, study).rows(), upload)
    # In the order in which they came. Only those that asked just the same take the same answer.
    sent = {
        each: send_again(
            each, request.user, **(said if each == upload or "all" in request.POST else {})
        ).upload
        for each in dict.fromkeys([*others, upload])
    }
    return [sent[upload], *sent.values(), *retry_dependants(upload, request.user)]


def _said(request: HttpRequest, study: Study, options: list[str]) -> dict[str, Any]:
    form = ReadingForm(study, request.POST)
    if not form.is_valid():
        raise Refusal(_faults(form))
    return {name: value for name in options if (value := form.cleaned_data.get(name))}


@study_page(Role.CREW)
def upload_again(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    """A loaded file: read in another way, or, after a look at what that would do, put back as it is."""
    upload = get_object_or_404(study.uploads, pk=pk)
    try:
        if request.method == "POST" and "overwrite" not in request.POST:
            return _sent_again(request, _read_otherwise(request, upload), "reads the same that way")
        if not again.is_loaded_sheet(upload):
            raise Refusal(f"{upload.name} is not a sheet that is loaded, so it has no values to put back.")
        if request.method != "POST":
            context = {"study": study, "upload": upload, "preview": again.preview(upload)}
            return render(request, "ingest/again.html", context)
    except Refusal as refusal:
        messages.error(request, without_flags(str(refusal)))
        return redirect(upload)
    try:
        received = again.overwrite(upload, request.user, request.POST.get("revision"))
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect(request.path)
    return _sent_again(request, received, "has just the values that the study has")


def _read_otherwise(request: HttpRequest, upload: Upload) -> Received:
    if not (options := again.open_to(upload)):
        raise Refusal(f"{upload.name} is not loaded now, so there is no reading to replace.")
    if not (said := _said(request, upload.study, options)):
        raise Refusal("Say how it is to be read. Nothing has changed.")
    return send_again(upload, request.user, **said)


def _sent_again(request: HttpRequest, received: Received, why_not: str) -> HttpResponse:
    if was_loaded(received):
        messages.info(request, f"{received.upload.name} {why_not}, so nothing has changed.")
    return redirect(received.upload)


def _recent(request: HttpRequest, study: Study, refusal: str = "") -> HttpResponse:
    recent = RecentUploads(request, study).context()
    reply = render(
        request, "ingest/dropzone/recent.html", {"study": study, "recent": recent, "refusal": refusal}
    )
    if not recent["working"]:
        reply["HX-Trigger"] = "uploads-settled"
    return reply


def _faults(form: ReadingForm) -> str:
    return " ".join(f"{field.label}: {error}" for field in form for error in field.errors)
