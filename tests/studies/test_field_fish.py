import pytest
from django.urls import reverse

from apps.studies.measurements import Size, doubts_about
from apps.studies.models import Fish, Tag
from apps.studies.tagging import next_fish_id
from tests.studies.records import admin_url

URL = "/admin/field/bush/fish/"
SMOLTS = [Size(length, round((length / 10) ** 3 / 100, 1)) for length in range(130, 171, 5)]
EELS = [Size(length, (length / 10) ** 3 / 500) for length in range(600, 701, 20)]


def add_tag(study, *codes, **fields):
    tag = Tag(study=study, **fields)
    tag.new_codes = list(codes)
    tag.validate_and_save()
    return tag


@pytest.fixture
def first(records, study):
    for number in (10, 8, 9):
        add_tag(study, f"A69-1303-{number}", model="V7", mass_g=1.6 if number == 8 else None)
    group = records["release-groups"].pk
    return {"release_group": group, "fish_id": "B-009", "tag": "9", "species": "Salmo", "origin": "wild"}


@pytest.mark.parametrize(
    ("fish", "tag", "peers", "words"),
    [
        (Size(150, 34), 1.6, SMOLTS, []),
        (Size(None, None), 1.6, [], []),
        (Size(125, 20), 1.4, SMOLTS, []),
        (Size(125, 20), 1.6, SMOLTS, ["8.0% of the fish's 20 g"]),
        (Size(120, None), 1.6, [], ["9.3% of the fish's mass, about 17.3 g"]),
        (Size(15, None), 1.6, SMOLTS, []),  # a slip, from which no mass can be worked out
        (Size(650, 550), 3, EELS, []),
    ],
)
def test_tag_burden(fish, tag, peers, words):
    doubts = doubts_about(fish, tag, peers)
    assert len(doubts) == len(words), doubts
    assert all(part in doubt for part, doubt in zip(words, doubts, strict=True)), doubts


@pytest.mark.parametrize(("last", "following"), [("B-099", "B-100"), ("2014-7b", "2014-8b"), ("Bob", "")])
def test_the_next_id(last, following, records, study):
    records["fish"].fish_id = last
    records["fish"].save()
    assert next_fish_id(study, records["fish"]) == following


def test_the_form_keeps_the_group_and_offers_the_next_tag_and_id(browser_as, first, study):
    crew = browser_as("crew")
    assert "release_group" not in crew.get(URL).context["form"].initial  # it is years old
    for _ in range(2):
        form = crew.post(URL, first, follow=True).context["form"]
    assert str(study.fish.get(fish_id="B-009").tag) == "A69-1303-9"
    shown = {name: form[name].value() for name in first}
    group = str(first["release_group"])
    assert shown == first | {"fish_id": "B-010", "tag": "A69-1303-10", "release_group": group}
    assert crew.post(URL, shown, follow=True).context["form"]["tag"].value() == "A69-1303-8"
    assert "The next is B-011" in crew.post(URL, first | {"tag": "8"}).text
    assert "is still in fish" in crew.post(URL, first | {"fish_id": "x"}).text


def test_a_doubt_is_passed_only_by_a_tap_on_that_doubt(browser_as, first, study):
    crew, data = browser_as("crew"), first | {"mass_g": "16"}
    form = crew.post(URL, data).context["form"]
    assert "1.6 g tag is 10.0%" in form.doubts[0]  # the mass of another tag of its model
    accepted = data | {"accept": form.doubts_key}
    assert crew.post(URL, accepted | {"mass_g": "1.6"}).status_code == 200
    assert study.fish.count() == 1
    assert crew.post(URL, accepted).status_code == 302
    assert study.fish.get(fish_id="B-009").mass_g == 16


def test_a_typed_code_is_a_new_tag_and_a_shared_number_is_asked_about(browser_as, first, study):
    crew, data = browser_as("crew"), first | {"tag": "a69-9001-9", "tag_mass_g": "0.7"}
    form = crew.post(URL, data).context["form"]
    assert "has no tag" in form.doubts[0]
    assert study.tags.count() == 4
    crew.post(URL, data | {"accept": form.doubts_key})
    tag = study.fish.get(fish_id="B-009").tag
    assert (str(tag), tag.mass_g) == ("A69-9001-9", 0.7)
    assert "could be A69-1303-9 or A69-9001-9" in crew.post(URL, first | {"fish_id": "x"}).text


def test_a_new_release_group_leads_to_its_fish(browser_as, study):
    data = {"river": "new", "new_river": "Bush", "release_site": "new", "new_release_site": "Trap"}
    crew, url = browser_as("crew"), reverse("admin:field-release", args=["bush"])
    for _ in range(2):
        reply = crew.post(url, data | {"release_time": "2020-05-01T12:00"}, follow=True)
    group = study.release_groups.get()
    assert group.name == "Trap 2020-05-01 12:00"
    assert reply.context["form"]["release_group"].value() == str(group.pk)


def test_the_full_form_goes_on_and_warns_too(browser_as, first, study):
    data = first | {"tag": study.tags.get(codes__number="9").pk, "mass_g": 16, "_addanother": ""}
    reply = browser_as("crew").post(admin_url(Fish, "add/"), data, follow=True)
    assert "Heavy tag burden" in reply.text
    assert "selected>A69-1303-10<" in reply.text
    assert "selected>Zed group" in reply.text


def test_many_tags_get_a_mass_at_once(browser_as, api_as, first, other_records, study):
    crew, url = browser_as("crew"), admin_url(Tag, "?model=V7")
    data = {"action": "set_details", "select_across": 1, "_selected_action": study.tags.last().pk}
    assert "For 3 tags" in crew.post(url, data | {"index": 0}).text
    assert "not above zero" in crew.post(url, data | {"apply": "yes", "mass_g": -1}).text
    browser_as("viewer").post(url, data | {"apply": "yes", "life_days": 5})
    crew.post(url, data | {"apply": "yes", "mass_g": 1.5})
    assert (
        list(Tag.objects.exclude(mass_g=None).values_list("mass_g", "model", "life_days"))
        == [(1.5, "V7", None)] * 3
    )
    address = f"/api/v1/studies/bush/tags/{study.tags.last().pk}/"
    assert api_as("crew").patch(address, {"mass_g": 2}).json()["mass_g"] == 2
    assert api_as("crew").patch(address, {"mass_g": 0}).status_code == 400


def test_an_unlikely_life_for_many_tags_is_asked_about(browser_as, records):
    crew, tag, url = browser_as("crew"), Tag.objects.first(), admin_url(Tag, "")
    data = {"action": "set_details", "_selected_action": tag.pk, "apply": "yes", "life_days": 9000}
    reply = crew.post(url, data)
    assert "Unlikely tag life: 9,000 days" in reply.text
    accepted = data | {"accept": reply.context["form"].doubts_key}
    crew.post(url, accepted | {"life_days": 9500})
    assert Tag.objects.get(pk=tag.pk).life_days == tag.life_days
    crew.post(url, accepted)
    assert Tag.objects.get(pk=tag.pk).life_days == 9000
