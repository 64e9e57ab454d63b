"""A day in the field: a crew member of one study, on a phone that is set to another time zone."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from tests.ingest.samples import STUDY, VUE_HEADER
from tests.system.browser.browsing import (
    sign_in,
)
from tests.system.sites import PASSWORD

ZONE = ZoneInfo("America/Halifax")
PHONE = {"viewport": {"width": 390, "height": 844}, "is_mobile": True, "has_touch": True}
HERE = {"latitude": 55.21, "longitude": -6.5, "accuracy": 8}
ADD_CREW = f"from apps.accounts.models import User; User.objects.create_user('crew', password='{PASSWORD}')"


@pytest.fixture
def site(site):
    site.run("shell", "-c", ADD_CREW)
    out = "receiver,station,start\n101,Weir,2020-04-20 08:00\n102,Bay,2020-04-20 09:00\n"
    sheets = {"stations.csv": STUDY["stations"], "deployments.csv": out}
    site.upload_study("bush", sheets, str(ZONE))
    site.upload_study("secret", {"deployments.csv": out.replace("Weir", "Secret pool")}, "UTC")
    site.api("POST", "studies/bush/members/", 201, json={"user": "crew", "role": "crew"})
    for number in (11, 12, 13):
        site.api("POST", "studies/bush/tags/", 201, json={"codes": [f"A69-1303-{number}"], "mass_g": 1.6})
    return site


class Phone:
    def __init__(self, browser, site, pictures):
        self.site, self.pictures, self.faults = site, pictures, []
        self.page = browser.new_page(**PHONE, timezone_id="Asia/Tokyo", geolocation=HERE)
        self.page.on("console", lambda line: line.type == "error" and self.faults.append(line.text))
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))

    def look(self, name):
        """The page fits the screen, its targets fit a thumb, and it says nothing of the other study."""
        self.page.wait_for_load_state()
        self.page.screenshot(path=self.pictures / f"{name}.png", full_page=True)
        assert self.page.evaluate("document.documentElement.scrollWidth") <= 390, name
        heights = self.page.locator(".tap:visible").evaluate_all("all => all.map(each => each.offsetHeight)")
        assert all(height >= 48 for height in heights), name
        assert "secret" not in self.page.content().lower(), name

    def tap(self, name, on=None):
        within = self.page.locator(".panel", has_text=on).first if on else self.page
        link, button = (within.get_by_role(role, name=name, exact=True) for role in ("link", "button"))
        link.or_(button).tap()

    def box(self, label):
        return self.page.get_by_label(label, exact=True)

    def sees(self, text):
        expect(self.page.get_by_text(text).first).to_be_visible()

    def stored(self, kind):
        return self.site.get(f"studies/bush/{kind}/")["results"]


def test_a_day_in_the_field(site, page, tmp_path):
    phone = Phone(page.context.browser, site, tmp_path)
    sign_in(phone.page, site, "crew", PASSWORD)
    phone.tap("Records")
    phone.look("records")
    phone.tap("In the field")
    phone.sees("In the water (2)")
    phone.look("home")
    deploy_at_a_new_station(phone)
    swap_and_keep_the_position(phone)
    record_an_outage_and_a_loss(phone)
    recover_and_download(phone)
    tag_fish(phone)
    look_through_the_records(phone)
    assert phone.faults == []


def is_now(time):
    return abs(time - datetime.now(UTC)) < timedelta(minutes=20)


def deploy_at_a_new_station(phone):
    phone.tap("Deploy a receiver")
    phone.sees("In America/Halifax, the study's zone")
    phone.box("Receiver").select_option("new")
    phone.box("Serial of the new receiver").fill("VR2W-103")
    phone.box("Station").select_option("new")
    phone.box("Name of the new station").fill("Bar")
    phone.box("Line").select_option(label="A2")
    phone.tap("Use this phone's position")
    phone.sees("Location is denied")
    phone.page.context.grant_permissions(["geolocation"])
    phone.tap("Use this phone's position")
    phone.sees("Accurate to about 8 m")
    phone.box("In the water at").fill("2020-01-01T00:00")
    phone.tap("Now")
    assert is_now(datetime.fromisoformat(phone.box("In the water at").input_value()).replace(tzinfo=ZONE))
    phone.box("In the water at").fill("2020-11-01T01:30")
    phone.look("deploy")
    phone.tap("Save")
    phone.sees("Give its offset")
    phone.look("offset")
    phone.box("In the water at").fill("2020-11-01 01:30-04:00")
    phone.page.get_by_role("button", name="Save").dblclick()
    phone.sees("In the water (3)")
    assert datetime.fromisoformat(phone.stored("deployments")[-1]["start"]).astimezone(UTC).hour == 5
    assert [each["latitude"] for each in phone.stored("stations") if each["name"] == "Bar"] == [55.21]


def swap_and_keep_the_position(phone):
    phone.tap("Swap", on="Weir")
    phone.box("Receiver").select_option("new")
    phone.box("Serial of the new receiver").fill("104")
    phone.tap("Use this phone's position")
    phone.sees("Accurate to")
    phone.tap("Save")
    phone.sees("Weir is stored 1,112 m from this position")
    phone.look("swap")
    phone.box("Keep the stored position").check()
    phone.tap("Save")
    phone.sees("Receiver 104 is at Weir")
    assert [each["latitude"] for each in phone.stored("stations") if each["name"] == "Weir"] == [55.2]


def record_an_outage_and_a_loss(phone):
    phone.tap("Outage", on="Bar")
    phone.box("Could not hear from").fill("2020-12-01T06:00")
    phone.look("outage")
    phone.tap("Save")
    phone.tap("Lost", on="Bar")
    phone.tap("Save")
    phone.sees("Receiver 103 is recorded as lost")
    assert len(phone.stored("outages")) == 1


def recover_and_download(phone):
    phone.tap("Recover", on="Bay")
    phone.look("recover")
    phone.tap("Save")
    phone.sees("Receiver 102 is recorded as recovered")
    phone.look("home-later")
    assert all(is_now(datetime.fromisoformat(each["end"])) for each in phone.stored("deployments")[:3])
    phone.tap("Downloads")
    phone.sees("Still owed (2)")
    phone.look("downloads")
    phone.tap("Send, or it heard nothing", on="Weir")
    phone.look("download")
    phone.tap("It heard nothing")
    phone.sees("Still owed (1)")
    log = f"{VUE_HEADER}2020-05-03 04:05:06,VR2W-102,A69-1303-2\n".encode()
    phone.box("Files").set_input_files({"name": "102.csv", "mimeType": "text/csv", "buffer": log})
    phone.tap("Send")
    phone.page.wait_for_url("**/uploads/*/")
    phone.site.succeeded(phone.page.url.removeprefix(f"{phone.site.address}/"))
    phone.page.goto(f"{phone.site.address}/admin/field/bush/downloads/")
    phone.sees("Still owed (0)")


def tag_fish(phone):
    phone.tap("← bush")
    phone.tap("Tag fish")
    phone.tap("New release group")
    phone.box("Name of the new river").fill("Bush")
    phone.box("Name of the new release site").fill("Trap")
    phone.look("release")
    phone.tap("Save")
    phone.box("Species").fill("Salmo salar")
    phone.box("Fork length (mm)").fill("150")
    phone.tap("Save, and next fish")
    phone.sees("Fish 1 has tag A69-1303-11")
    phone.look("fish")
    phone.box("Fork length (mm)").fill("12")
    phone.tap("Save, and next fish")
    phone.sees("If it is in centimetres, type 120")
    phone.box("Fork length (mm)").fill("120")
    phone.tap("Save anyway")
    phone.sees("Heavy tag burden")
    phone.look("burden")
    phone.tap("Save anyway")
    phone.sees("Fish 2 has tag A69-1303-12")
    fish = phone.stored("fish")
    assert [(each["fork_length_mm"], each["species"]) for each in fish] == [
        (150, "Salmo salar"),
        (120, "Salmo salar"),
    ]
    assert fish[0]["release_group"] == fish[1]["release_group"]


def look_through_the_records(phone):
    for path in ("changes", "sheets", "studies/deployment/add", "studies/fish", "studies/deployment"):
        phone.page.goto(f"{phone.site.address}/admin/{path}/")
        phone.look(path.replace("/", "-"))
    with phone.page.expect_download() as export:
        phone.tap("Export as CSV")
    assert len(export.value.path().read_text().splitlines()) == 5
    phone.page.goto(
        f"{phone.site.address}/admin/studies/station/{phone.stored('stations')[-1]['id']}/change/"
    )
    phone.tap("Use this phone's position")
    phone.sees("Tap again to replace it")
    phone.look("station")
    phone.tap("Use this phone's position")
    expect(phone.page.locator("#id_latitude")).to_have_value("55.210000")
    phone.page.evaluate("Object.defineProperty(window, 'isSecureContext', {value: false}) && null")
    phone.tap("Use this phone's position")
    phone.sees("only to a page on HTTPS")
