from dataclasses import asdict

import pytest

from apps.tracks.models import Screening
from apps.tracks.passages.histories import fish_track
from apps.tracks.rules.screening.thresholds import Thresholds
from tests.tracks.review.samples import vue

SITE = "/studies/bush/"
QUEUE = SITE + "review/"


@pytest.fixture
def analyst(fish, browser_as):
    return browser_as("analyst")


def queued(client, query=""):
    """Each listed fish, and what its first tick box sends."""
    rows = client.get(QUEUE + query).context["rows"]
    return {row["entry"].fish_id: (row["held"] or [row])[0]["pick"] for row in rows}


def send(client, verdict, *picks, to=QUEUE, reason="Looked", **more):
    return client.post(to, {"verdict": verdict, "pick": picks, "reason": reason, **more}, follow=True)


def test_the_queue_puts_held_visits_first_and_is_filtered_and_paged(analyst, monkeypatch):
    assert list(queued(analyst)) == ["F2", "F3", "F4", "F1"]
    assert list(queued(analyst, "?flag=backward")) == ["F1"]
    assert list(queued(analyst, "?flag=needs_review&river=Bush")) == ["F2", "F3"]
    assert "No fish matches" in analyst.get(QUEUE + "?flag=stationary").text
    assert "A lone hit at least 40.0 km from A" in analyst.get(QUEUE).text
    monkeypatch.setattr("apps.tracks.review.views.FISH_PER_PAGE", 3)
    assert list(queued(analyst, "?page=2")) == ["F1"]


def test_every_kind_of_decision_empties_the_queue_and_withdrawal_refills_it(study, analyst):
    picks, before = queued(analyst), fish_track(study, "F1")[1]
    for _ in range(2):  # a double submit
        assert "Accepted 2 visits." in send(analyst, "accept", picks["F1"], picks["F2"]).text
        send(analyst, "reject", picks["F3"])
        done = send(analyst, "exclude", picks["F4"], reason="<b>Shed</b>")
    assert study.decisions.count() == 4 and "Nothing is waiting for review" in done.text
    assert fish_track(study, "F1")[1] == before
    assert list(queued(analyst, "?flag=settled")) == ["F1", "F2", "F4"]
    assert "&lt;b&gt;Shed" in analyst.get(QUEUE + "decisions/").text
    for pk in study.decisions.values_list("pk", flat=True):
        replies = [analyst.post(f"{QUEUE}decisions/{pk}/withdraw/", follow=True).text for _ in range(2)]
        assert "Withdrawn:" in replies[0] and "already withdrawn" in replies[1]
    assert queued(analyst) == picks


def test_a_settled_fish_returns_only_for_something_new(analyst, upload):
    send(analyst, "accept", queued(analyst)["F1"])
    upload({"more.csv": vue((1, "A", "04 03:10:00"))})
    assert "F1" not in queued(analyst)
    upload({"sitting.csv": vue(*[(1, "A", f"{day:02} 03:00:00") for day in range(5, 25)])})
    assert "F1" in queued(analyst, "?flag=stationary")
    send(analyst, "accept", queued(analyst)["F1"])
    assert "F1" not in queued(analyst)


def test_a_page_that_is_out_of_date_decides_nothing(study, analyst, browser_as, upload):
    picks = queued(analyst)
    upload({"more.csv": vue((2, "C", "02 03:16:00"))})
    send(browser_as("manager"), "accept", picks["F3"])
    for changed in ("F2", "F3"):
        page = send(analyst, "reject", picks["F4"], picks[changed], reason="My own words")
        assert "has changed since the page was drawn" in page.text
        assert 'value="My own words"' in page.text and picks["F4"] in page.context["ticked"]
    assert study.decisions.count() == 1


def test_an_unclear_decision_is_refused_in_words(study, analyst):
    whole = queued(analyst)["F1"]
    for page, words in [
        (send(analyst, "accept"), "Tick at least one row"),
        (send(analyst, "accept", whole, reason=" "), "Give a reason"),
        (send(analyst, "reject", whole), "Which visit of fish F1"),
        (send(analyst, "eaten", whole), "When was fish F1 eaten"),
        (send(analyst, "eaten", whole, time="2020-10-25 01:30"), "clocks change"),
        (send(analyst, "accept", "F1"), "could not be read"),
        (send(analyst, "accept", '[0, "", "", ""]'), "no longer in this study"),
    ]:
        assert words in page.text
    assert not study.decisions.exists()


def test_a_fish_is_found_and_eaten_at_a_typed_time_or_a_visit(analyst, fish):
    address = f"{SITE}fish/{fish['F5'].pk}/"
    assert {analyst.get(f"{SITE}fish/?id={name}").url for name in ("F5", " f5", "5")} == {address}
    assert "No single fish" in analyst.get(SITE + "fish/?id=F9", follow=True).text
    page = analyst.get(address)
    assert page.context["fates"] == {"A": "heard", "B": "heard", "C": "not heard"}
    assert "B: not heard" in send(analyst, "eaten", page.context["rows"][1]["pick"], to=address).text
    assert "B: heard" in send(analyst, "eaten", to=address, time="2020-05-03 04:01").text
    assert "B: not heard" in send(analyst, "eaten", to=address, time="2020-05-03 03:59").text


def test_a_visit_that_the_rule_rejected_is_found_and_overruled(study, analyst):
    settings = asdict(Thresholds()) | {"rule": "min_lag"}
    refused = analyst.post(SITE + "screening/", settings | {"seymour_low_percentile": 95})
    assert "Put the low percentile below the high one." in refused.text
    analyst.post(SITE + "screening/", settings)
    assert Screening.of(study).rule == "min_lag"
    last = analyst.get(QUEUE + "visits/").context["rows"][-1]
    assert (last["fish_id"], fish_track(study, "F5")[1].heard) == ("F5", ("A",))
    assert len(send(analyst, "accept", last["pick"], to=QUEUE + "visits/").context["rows"]) == 5
    assert fish_track(study, "F5")[1].heard == ("A", "B")


def test_crew_only_see_and_outsiders_see_nothing(study, fish, browser_as):
    crew, outsider = browser_as("crew"), browser_as("outsider")
    deciding = [QUEUE, QUEUE + "visits/", f"{SITE}fish/{fish['F6'].pk}/", SITE + "screening/"]
    for address in [*deciding, QUEUE + "decisions/"]:
        page = crew.get(address)
        assert page.status_code == 200 and "Save " not in page.text
        assert outsider.get(address).status_code == 404
    for address in [*deciding, QUEUE + "decisions/1/withdraw/"]:
        assert send(crew, "exclude", to=address).status_code == 403
    assert outsider.get(f"/studies/other/fish/{fish['F6'].pk}/").status_code == 404
    pick = queued(crew)["F2"]
    assert "no longer in this study" in send(outsider, "exclude", pick, to="/studies/other/review/").text
    assert not study.decisions.exists()


def test_a_fishs_page_is_under_review_and_tells_a_held_line_from_a_missed_one(analyst, fish):
    page = analyst.get(f"{SITE}fish/{fish['F2'].pk}/")
    assert page.context["fates"] == {"A": "heard", "B": "not heard", "C": "held, so not counted"}
    for address in (f"{SITE}fish/{fish['F2'].pk}/", QUEUE + "decisions/"):
        sections = analyst.get(address).text.split('class="sections"')[1].split("</nav>")[0]
        assert (sections.count("aria-current"), 'aria-current="true">Review' in sections) == (1, True)
