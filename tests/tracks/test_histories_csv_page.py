from tests.tracks.records import release, two_fish

ADDRESS = "/studies/bush/histories.csv"


def test_a_viewer_downloads_one_rivers_histories_whatever_its_name(study, browser_as):
    two_fish(study)
    release(study, "f3", "A69-1303-3", river='Å "n"\nx')
    reply = browser_as("viewer").get(ADDRESS, {"river": 'Å "n"\nx'})
    assert (
        reply["Content-Disposition"] == "attachment; filename*=utf-8''bush-%C3%85%20%22n%22%20x-histories.csv"
    )
    assert reply.text.splitlines()[1].startswith("f3,10.0,1,")


def test_an_unknown_river_leads_back_to_the_study(browser_as):
    assert browser_as("viewer").get(ADDRESS, {"river": "Nile"}).url == "/studies/bush/"
