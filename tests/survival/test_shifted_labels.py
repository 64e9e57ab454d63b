"""A fit keeps the labels that its fish had, which shift when an earlier year brings their IDs."""

from django.urls import reverse

from apps.ingest.uploads.loading import load_paths
from apps.studies.models.labels import fish_called
from apps.survival.fits.creating import create_fit
from apps.survival.provenance.changes import changes_since, fitted_fish_addresses


def test_a_fit_still_knows_its_fish(stocked, tmp_path_factory):
    made, fitted = create_fit(stocked, {"method": "ml"}), fish_called(stocked, "2021-0")
    path = tmp_path_factory.mktemp("earlier") / "2019.csv"
    path.write_text("fish_id,tag,river,release_site,release_time\n2021-0,A69-1601-7,Main,Trap,2019-05-01\n")
    assert all(each.succeeded for each in load_paths(stocked, [path]))
    stocked.refresh_from_db()
    fit = stocked.fits.get(pk=made.pk)
    listed = changes_since(fit)["fish"]["listed"]
    assert [(each["fish_id"], each["kind"]) for each in listed] == [("2021-0", "added")]
    address = reverse("fish-track", args=[stocked.slug, fitted.pk])
    assert fitted_fish_addresses(fit, ["2021-0"]) == {"2021-0": address}
