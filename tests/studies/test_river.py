import pytest

from apps.studies.river.editing import version_of
from apps.studies.river.survey import faults_of, survey_river
from apps.tracks.passages.histories import study_snapshot
from tests.tracks.records import lay_out, release

URL = "/studies/bush/river/"


@pytest.fixture
def crew(study, browser_as):
    lay_out(study)
    release(study, "f1", "A69-1303-1")
    return browser_as("crew")


def add(browser, start, end, **more):
    return browser.post(f"{URL}reaches/new/", {"start": start, "end": end, **more}, follow=True)


def change(browser, reach, **more):
    form = {"start": reach.start.name, "end": reach.end.name, "version": version_of(reach)}
    return browser.post(f"{URL}reaches/{reach.pk}/", form | more, follow=True)


def faults(study):
    return {fault.title: fault.names for fault in faults_of(survey_river(study))}


def test_a_correction_keeps_its_author_and_covariates_and_raises_the_revision(study, crew):
    study.reaches.update(covariates={"flood": 1})
    reach, revision = study.reaches.first(), study.revision
    change(crew, reach, km="2.5", reach_type="dam", zone="bay")
    reach.refresh_from_db()
    study.refresh_from_db()
    assert (reach.km, reach.reach_type, reach.zone, reach.covariates) == (2.5, "dam", "bay", {"flood": 1})
    assert reach.history.first().history_user.username == "crew"
    assert study.revision > revision


@pytest.mark.parametrize(
    ("start", "end", "km", "said"),
    [
        ("C", "A", "", "This makes a loop"),
        ("A", "B", "", "already a reach"),
        ("New", "New", "", "two different places"),
        ("C", "New", "-1", "cannot be negative"),
        ("C", "New", "nan", "Enter a number"),
        ("C", "Top", "", "is a release site"),
        ("a", "C", "", "Write it just so"),
    ],
)
def test_a_bad_reach_is_refused_and_leaves_nothing(study, crew, start, end, km, said):
    assert said in add(crew, start, end, km=km).text
    assert (study.reaches.count(), study.places.count()) == (3, 4)


def test_the_reference_route_is_the_first_that_the_histories_list(study, crew):
    add(crew, "A", "<i>Side</i>")
    page = change(crew, study.reaches.get(end__name="B"), km="9").text
    assert "first listed: B at A." in page
    assert "<i>Side" not in page + str(crew.get(f"{URL}drawing/").json()["data"])
    study.refresh_from_db()
    assert next(each.end for each in study_snapshot(study).histories.reaches if each.start == "A") == "B"


def test_what_is_missing_is_named_and_drawn(study, crew):
    assert faults(study) == {}
    for end in "AB":
        change(crew, study.reaches.get(end__name=end), remove="")
    add(crew, "Tpo", "D")
    assert faults(study) == {
        "No reach leaves these release sites": ["Top"],
        "No reach joins these lines to the river": ["A"],
        "No reach leads to these lines": ["B"],
        "Reaches start at these places, where no fish was released": ["Tpo"],
        "These lines have no station": ["D"],
        "These reaches have no length": ["Tpo to D"],
    }
    drawn = crew.get(f"{URL}drawing/").text
    assert all(words in drawn for words in ("release site, not joined", "no km", "C station"))
    change(crew, study.reaches.get(end__name="D"), start="Top")
    assert not study.places.filter(name="Tpo").exists()


def test_a_reach_that_changed_meanwhile_or_has_events_stays(study, crew):
    reach = study.reaches.first()
    opened = version_of(reach)
    change(crew, reach, km="7")
    assert "after you opened it" in change(crew, reach, km="8", version=opened).text
    study.reach_events.create(reach=reach, kind="removal", first_year=2020)
    assert "is used by 1 reach event" in change(crew, reach, remove="").text
    assert study.reaches.first().km == 7


def test_a_viewer_sees_the_river_and_cannot_change_it(study, browser_as):
    viewer = browser_as("viewer")
    assert "no reach to draw yet" in viewer.get(URL).text
    assert viewer.get(f"{URL}drawing/").status_code == 200
    lay_out(study)
    assert "Add a reach" not in viewer.get(URL).text
    assert add(viewer, "C", "D").status_code == 403
    assert browser_as("outsider").get(f"{URL}drawing/").status_code == 404


def test_the_starting_page_says_what_is_next_and_draws_once_it_can(study, browser_as):
    crew, address = browser_as("crew"), "/studies/bush/starting/"
    assert "Blank reaches sheet" in crew.get(address).text
    assert "data-figure" not in crew.get(address).text
    lay_out(study)
    assert "Blank reaches sheet" not in crew.get(address).text
    assert "data-figure" in crew.get(address).text
