"""Simulated studies that hold something for every route to answer with."""

from django.core.files.base import ContentFile

from apps.accounts.models import User
from apps.ingest.uploads.receiving import receive
from apps.jobs.running import run_job
from apps.reports.archive import transfers
from apps.studies.models import Member, ReachEvent, Study
from apps.survival.fits.creating import create_fit
from apps.survival.sensitivity.creating import create_fit_set
from tests.reports.archive.sample import make_sample
from tests.survival import island_study
from tests.tracks.records import download, lay_out, release

QUICK = {"chains": 2, "draws": 100}


class Stock:
    """`sample` has records of every kind, `island` a river that forks, and `estuary` predators."""

    def __init__(self):
        self.sample = make_sample({"method": "ml"})
        User.objects.filter(username="ana").update(is_superuser=True)  # who alone may see the workers
        self.manager = User.objects.get(username="ana")
        User.objects.create_user("newcomer")
        self.ml = self.sample.fits.get(name__startswith="Chosen")
        self.finished_set = create_fit_set(self.sample, "screening", {"method": "ml"}, self.manager, "ML")
        for fit in self.finished_set.fits:
            _succeed(fit)
        self.sample.test_tags.create(life_days=900, failed=False)
        self._add_island()
        self._add_estuary()
        self.refused = self._upload(self.sample, "notes.csv", "these,are\nno,records\n")
        assert run_job(self.refused.job_id).status == "failed"
        self.queued = self._upload(self.sample, "later.csv", "station,line\nA2,A\n")
        _succeed(transfers.ask_to_export(self.sample))
        with transfers.latest_export(self.sample).file.open("rb") as file:
            self.archive = file.read()
        self.restore = transfers.ask_to_restore(ContentFile(self.archive, "sample.zip"), self.manager, "copy")

    def _study(self, slug):
        study = Study.objects.create(slug=slug, name=f"Simulated {slug}", simulated=True)
        Member.objects.create(study=study, user=self.manager, role="manager")
        return study

    def _upload(self, study, name, text):
        return receive(study, ContentFile(text.encode(), name), user=self.manager, queue=False)[0]

    def _add_island(self):
        self.island = self._study("island")
        for name, text in island_study.sheets().items():
            _succeed(self._upload(self.island, name, text))
        dam = self.island.reaches.get(reach_type="dam")
        ReachEvent.objects.create(study=self.island, reach=dam, kind="shutdown", first_year=2021)
        self.island.refresh_from_db()
        spec = {**QUICK, "survival": "~ reach + origin", "questions": [{"ask": "without_dams"}]}
        self.bayes = create_fit(self.island, spec, self.manager, "By origin")
        _succeed(self.bayes)

    def _add_estuary(self):
        self.estuary = self._study("estuary")
        lay_out(self.estuary)
        routes = {f"smolt{n}": "ABC" for n in range(6)}
        routes |= {"eaten": "ABABCBABAB", "bass1": "BABCBABAB", "bass2": "BABABCBABA"}
        pings = {line: [] for line in "ABC"}
        for number, (name, route) in enumerate(routes.items()):
            release(self.estuary, name, f"A69-1303-{number}", is_predator=name.startswith("bass"))
            for step, line in enumerate(route, 1):
                pings[line] += [(f"A69-1303-{number}", step + number / 64 + lag) for lag in (0, 1 / 128)]
        for line, heard in pings.items():
            download(self.estuary, f"r{line}", *heard)


def _succeed(record):
    job = run_job(record.job_id)
    assert job.status == "succeeded", job.error
