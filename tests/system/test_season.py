"""A real worker refits the chosen model after a download."""

from tests.ingest.samples import VUE_HEADER
from tests.system.sites import Site
from tests.system.studies import MADE_UP, survivals
from tests.waiting import wait_for


def test_a_download_brings_a_refit_with_its_fish(tmp_path):
    with Site.ready(tmp_path) as site:
        site.start()
        site.upload_study("weir", MADE_UP, "UTC")
        first = site.succeeded(site.queue("studies/weir/fits/", json={"spec": {"method": "ml"}}))
        site.api(
            "PATCH", "studies/weir/season/", json={"fit": first["id"], "refits": True, "quiet_minutes": 0}
        )

        late = f"{VUE_HEADER}2020-05-02 03:00:00,VR2W-100,A69-1303-100\n"
        site.queue("studies/weir/uploads/", files={"file": ("late.csv", late)})

        wait_for(lambda: site.get("studies/weir/season/")["fit"] != first["id"])
        latest, _ = site.get("studies/weir/fits/")["results"]
        refit = site.get(f"studies/weir/fits/{latest['id']}/")
    # Line A hears three fish in four, and now 61 of the 100.
    assert abs(survivals(refit["result"])["Trap", "A"]["estimate"] - 0.61 / 0.75) < 1e-5
    assert not refit["stale"]
