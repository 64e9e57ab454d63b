"""Two made-up years of one river, sent, repeated, edited and undone in any order.

The second year numbers its arrays afresh, adds lines, renames a station, and uses the first year's fish IDs
and tag codes again. What the study should hold is kept beside it, in plain lists.
"""

from dataclasses import dataclass, field

import pytest
from django.core.files.base import ContentFile
from django.db import transaction
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from apps.ingest.undo.running import ask_to_undo
from apps.ingest.uploads.receiving import agree, decline, receive
from apps.jobs.running import run_job
from apps.studies.models import Study
from apps.tracks.passages.histories import study_histories
from tests.ingest.packing import archive
from tests.ingest.samples import VUE_HEADER
from tests.ingest.undo.contents import contents

# Each year's stations from upstream down, with their latitudes.
STATIONS = {
    2020: {"Weir": 55.1, "Bridge": 55.3, "Mouth": 55.4},
    2021: {"Weir": 55.1, "Mill": 55.2, "Bridge": 55.3, "Harbour": 55.4, "Bay": 55.5},
}
CODES = {2020: {"F1": 1, "F2": 2, "F3": 3}, 2021: {"F1": 2, "F2": 7, "F3": 1}}
HEARD = {
    (2020, "F1"): ["Weir", "Bridge", "Mouth"],
    (2020, "F2"): ["Weir", "Mouth"],
    (2020, "F3"): [],
    (2021, "F1"): ["Mill", "Bay"],
    (2021, "F2"): ["Weir", "Mill", "Bridge", "Harbour"],
    (2021, "F3"): ["Bridge"],
}


@dataclass(frozen=True)
class File:
    name: str
    text: str = field(repr=False)
    lengths: dict = field(default_factory=dict, repr=False, hash=False)


def fish_sheet(year, name, *lengths):
    by_fish = {(year, fish): length for fish, length in zip(CODES[year], lengths, strict=True)}
    rows = [
        f"{fish},A69-1303-{CODES[year][fish]},Bush,Trap,{year}-05-01 12:00,60,{length}\n"
        for (_, fish), length in by_fish.items()
    ]
    header = "fish_id,tag,river,release_site,release_time,tag_life_days,fork_length_mm\n"
    return File(f"{year}/{name}", header + "".join(rows), by_fish)


def files_of(year):
    names = list(STATIONS[year])
    spatial = [f"{name},{STATIONS[year][name]},-6.5,A{at},Hydrophone\n" for at, name in enumerate(names, 1)]
    moorings = [f"{101 + at},{name},{year}-04-20 08:00,{year}-08-20 08:00\n" for at, name in enumerate(names)]
    pings = [
        f"{year}-05-{3 + 2 * at:02} 10:0{minute}:07,VR2W-{101 + at},A69-1303-{code}\n"
        for fish, code in CODES[year].items()
        for at, name in enumerate(names)
        for minute in range(3 * (name in HEARD[year, fish]))
    ]
    return [
        fish_sheet(year, "fish.csv", 150, 160, 170),
        File(
            f"{year}/spatial.csv",
            f"Station.name,Latitude,Longitude,Array,Type\n{''.join(spatial)}Trap,55.05,-6.5,A1,Release\n",
        ),
        File(f"{year}/deployments.csv", f"receiver,station,start,end\n{''.join(moorings)}"),
        File(f"{year}/vue.csv", VUE_HEADER + "".join(pings)),
    ]


FIRST_VERSIONS = [each for year in STATIONS for each in files_of(year)]
CORRECTIONS = [
    fish_sheet(2020, "fish.csv", 150, 161, 170),
    fish_sheet(2020, "fish2.csv", 152, 160, 170),
    fish_sheet(2021, "fish.csv", 150, 160, 173),
]
BY_HAND = "by hand"


class TwoYears(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.savepoint = transaction.savepoint()
        self.study = Study.objects.create(slug="years", name="Years", timezone="Europe/London")
        self.loaded = {}  # by upload, its file
        self.said = {key: [] for key in HEARD}  # by fish: who gave which length, in order

    def teardown(self):
        try:
            self.finish_and_compare()
        finally:
            transaction.savepoint_rollback(self.savepoint)

    def run(self, file, zipped=False, **how):
        data = archive({file.name: file.text}) if zipped else file.text.encode()
        sent = ContentFile(data, "files.zip" if zipped else file.name.rpartition("/")[2])
        upload, _ = receive(self.study, sent, queue=False, **how)
        run_job(upload.job_id)
        upload.refresh_from_db()
        return self.study.uploads.get(pk=upload.report["parts"][0]["upload"]) if zipped else upload

    def undoes_edits(self, file):
        """The fish whose length a person gave, and the file would change."""
        last = {key: self.said[key][-1] for key in file.lengths if self.said[key]}
        return {key for key, (who, length) in last.items() if who == BY_HAND and length != file.lengths[key]}

    def note(self, upload, file, kept=()):
        assert upload.job.status == "succeeded", (upload.job.error, upload.report)
        if upload.pk not in self.loaded:
            self.loaded[upload.pk] = file
            for key in file.lengths.keys() - set(kept):
                self.said[key].append((upload.pk, file.lengths[key]))

    @rule(
        file=st.sampled_from(FIRST_VERSIONS + CORRECTIONS),
        zipped=st.booleans(),
        ask_first=st.booleans(),
        answer=st.sampled_from(["save", "keep", "decline"]),
    )
    def send(self, file, zipped, ask_first, answer):
        before, edited = contents(self.study), self.undoes_edits(file)
        upload = self.run(file, zipped, ask_first=ask_first)
        if file in self.loaded.values():
            assert upload.pk in self.loaded
            assert contents(self.study) == before
            return
        asked = [each["code"] for each in upload.report.get("questions", [])]
        assert asked == ["edited"] if edited else asked in ([], ["changes"] * ask_first), upload.report
        if asked:
            assert contents(self.study) == before
            if answer == "decline":
                return decline(upload)
            agree(upload, None, {"edited": answer} if edited else None)
            run_job(upload.job_id)
            upload.refresh_from_db()
        self.note(upload, file, kept=edited if answer == "keep" else ())

    @rule(files=st.lists(st.sampled_from(FIRST_VERSIONS), min_size=3, unique=True))
    def send_several(self, files):
        for file in files:
            self.send(file, False, False, "keep")

    @rule(file=st.sampled_from([each for each in FIRST_VERSIONS + CORRECTIONS if each.lengths]))
    def overwrite(self, file):
        self.note(self.run(file, overwrite=True), file)

    @precondition(lambda self: any(self.said.values()))
    @rule(data=st.data())
    def edit(self, data):
        key = data.draw(st.sampled_from([key for key, said in self.said.items() if said]))
        fish = self.fish()[key]
        fish.fork_length_mm = 130 + self.study.fish.model.history.filter(history_cause=None).count() / 2
        fish.validate_and_save()
        self.said[key].append((BY_HAND, fish.fork_length_mm))

    @precondition(lambda self: self.loaded)
    @rule(data=st.data())
    def undo(self, data):
        key = list(self.loaded)[data.draw(st.integers(0, len(self.loaded) - 1))]
        job = run_job(ask_to_undo(self.study.uploads.get(pk=key), queue=False).job_id)
        assert job.status == "succeeded", job.error
        del self.loaded[key]
        self.said = {fish: [each for each in said if each[0] != key] for fish, said in self.said.items()}

    def fish(self):
        return {(each.release_time.year, each.fish_id): each for each in self.study.fish.all()}

    @invariant()
    def each_fish_has_the_length_that_was_last_agreed(self):
        expected = {key: said[-1][1] for key, said in self.said.items() if said}
        assert {key: each.fork_length_mm for key, each in self.fish().items()} == expected

    def finish_and_compare(self):
        """With the missing files sent, the study is the same however it got there."""
        self.send_several(FIRST_VERSIONS)
        self.each_fish_has_the_length_that_was_last_agreed()
        self.study.refresh_from_db()
        histories = study_histories(self.study)
        at = {station.line.name: round(station.latitude, 3) for station in self.study.stations.all()}
        assert [at[line] for line in histories.lines] == [55.1, 55.2, 55.3, 55.4, 55.5]
        ends = [(each.start.name, each.end.name) for each in self.study.reaches.all()]
        assert sorted(ends) == sorted(zip(["Trap", *histories.lines], histories.lines, strict=False))
        found = {
            (each.release_time.year, each.fish_id[:2]): (
                [at[line] for line in each.heard],
                [at[line] for line in each.not_listening],
            )
            for each in histories.fish
        }
        assert found == {
            (year, fish): ([STATIONS[year][name] for name in names], [55.2, 55.5] if year == 2020 else [])
            for (year, fish), names in HEARD.items()
        }


@pytest.mark.slow
@pytest.mark.django_db
def test_the_order_of_files_does_not_matter_and_no_edit_is_lost_without_agreement():
    run_state_machine_as_test(
        TwoYears, settings=settings(max_examples=8, stateful_step_count=14, phases=[Phase.generate])
    )
