"""How the drop zone and an upload's page name files, formats and times."""

from tests.ingest.samples import FISH, STATIONS, VUE
from tests.ingest.uploads.test_dropzone import drop, recent


def test_files_of_one_name_are_told_apart_by_their_folders(study, browser_as):
    crew = browser_as("crew")
    later = FISH.replace("2020", "2021")
    drop(crew, {"2020/fish.csv": FISH, "2021/fish.csv": later, "2021/stations.csv": STATIONS})
    said = recent(crew).text
    assert (said.count("in 2020 ·"), said.count("in 2021 ·")) == (1, 1)


def test_a_downloads_page_names_its_format_and_the_zone_of_its_dates(load, browser_as):
    said = browser_as("crew").get(load(VUE).get_absolute_url()).text
    assert "in the VUE format" in said
    assert "2020-05-01 to 2020-05-02 (UTC)" in said


def test_only_a_sheet_with_dates_offers_another_date_order(load, browser_as):
    crew = browser_as("crew")
    pages = [crew.get(load(text).get_absolute_url()).text for text in (FISH, STATIONS)]
    assert ["another date order" in page for page in pages] == [True, False]
