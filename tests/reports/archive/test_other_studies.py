"""Any user may restore an archive, and may have edited it first."""

from dataclasses import replace

from django.apps import apps
from django.core.files.base import ContentFile

from apps.accounts.models import User
from apps.ingest.uploads.receiving import receive
from apps.survival.engine.design.data import FitData
from apps.survival.results.side_by_side import data_in_words
from tests.reports.archive.zips import Unpacked, exported, restored


def everything():
    return {model: list(model._base_manager.order_by("pk").values()) for model in apps.get_models()}


def test_an_archive_with_the_ids_and_names_of_this_site_alters_nothing_on_it(users, stored_files):
    first = restored(manager=users["manager"])
    before, files = everything(), {path: path.read_bytes() for path in stored_files()}
    copy = restored(exported(first), slug="copy", manager=users["outsider"])

    after = everything()
    assert all(after[model][: len(rows)] == rows for model, rows in before.items())
    assert all(path.read_bytes() == content for path, content in files.items())
    assert [member.user for member in copy.members.all()] == [users["outsider"]]
    new_users = User.objects.exclude(pk__in=[row["id"] for row in before[User]])
    assert {(user.is_active, user.has_usable_password()) for user in new_users} == {(False, False)}
    for model, rows in before.items():
        for link in (field for field in model._meta.concrete_fields if field.is_relation):
            old = {row.get("id") for row in before[link.related_model._meta.concrete_model]} - {None}
            named = {row[link.attname] for row in after[model][len(rows) :]}
            assert named & old <= ({users["outsider"].pk} if link.related_model is User else set()), link


def test_an_upload_with_the_digest_of_another_studys_file_does_not_open_it(study, users, browser_as):
    theirs = receive(study, ContentFile(b"Site,Array\nHidden pool,A\n", "a.csv"), queue=False).upload
    assert "Hidden pool" in browser_as("crew").get(f"/studies/bush/uploads/{theirs.pk}/columns/").text

    archive = Unpacked()
    member = archive.rows("uploads")[-1]["file"]
    del archive.members[member], archive.manifest["members"][member]
    archive.change("uploads", sha256=theirs.sha256, file=None)
    ours = restored(archive.packed(), manager=users["outsider"]).uploads.get(sha256=theirs.sha256)
    browser, page = browser_as("outsider"), ours.get_absolute_url()
    assert browser.get(f"{page}file/").status_code == 404
    assert "Hidden pool" not in browser.get(f"{page}columns/", follow=True).text


def test_fits_with_the_digests_of_another_studys_fits_do_not_speak_for_them(db):
    def pair(slug, fish_dropped):
        archive = Unpacked()
        fits = archive.rows("fits")
        first, second = fits[0], fits[-1]
        data = FitData.from_json(first["data"])
        fewer = replace(data, animals=data.animals[fish_dropped:])
        second.update(data=fewer.to_json(), data_digest="0" * 64)
        archive.put_rows("fits", fits)
        made = restored(archive.packed(), slug=slug).fits.order_by("pk")
        return made.first(), made.last()

    assert "3 fish only in A" in data_in_words(*pair("edited", 3))
    assert "1 fish only in A" in data_in_words(*pair("true", 1))
