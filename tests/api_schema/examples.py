"""For each operation, requests that succeed. Generated and awkward values are mixed into them."""

from dataclasses import dataclass, field

from apps.ingest.models import Download
from apps.studies.api.urls import RECORDS
from apps.tracks.models import Decision

STUDY = "/api/v1/studies/{slug}/"
POSITION = {"latitude": 55.2, "longitude": -6.5}
MAPPING = {"kind": "stations", "fields": {"station": {"column": "Site"}, "line": {"column": "Array"}}}


@dataclass
class Example:
    path: dict
    query: dict = field(default_factory=dict)
    body: dict | list | None = None


def new_records(study):
    """A body for each list that takes records."""
    group = study.release_groups.first().pk
    period = {"start": "2021-05-01T00:00:00Z", "end": "2021-06-01T00:00:00Z"}
    return {
        "members": {"user": "newcomer", "role": "viewer"},
        "rivers": {"name": "New"},
        "release-sites": {"name": "New site", **POSITION},
        "release-groups": {
            "name": "New",
            "river": "Made up",
            "release_site": "Trap",
            "release_time": "2020-05-01T09:00:00Z",
        },
        "fish": {"fish_id": "New", "release_group": group, "covariates": {"age": 2}},
        "tags": {"codes": ["A69-1303-5000"]},
        "lines": {"name": "New line", **POSITION},
        "reaches": {"from": "Y", "to": "Z", "km": 2.5, "covariates": {"depth": 2}},
        "reach-events": {"reach": study.reaches.last().pk, "kind": "shutdown", "first_year": 2019},
        "tag-life": {"life_days": 31.5, "failed": False, "tag_lot": "007"},
        "conditions": {"series": "discharge", "date": "2020-05-03", "value": 3.5},
        "stations": {"name": "New", "line": "A", **POSITION},
        "receivers": {"serial": "5000"},
        "deployments": {"receiver": "100", "station": "A1", **period},
        "outages": {"receiver": "100", **period},
        "silent-lines": {"line": "B", "year": 2018},
        "mappings": {"name": "New", "definition": MAPPING},
    }


class Examples:
    def __init__(self, stock, api):
        self.stock, self.api = stock, api
        self.bodies = new_records(stock.sample)

    def of(self, operation):
        """The first succeeds. Others reach other kinds of reply, and may be refused."""
        route, method = operation.path.removeprefix(STUDY), operation.method.upper()
        kind = route.partition("/")[0]
        if kind in self.bodies and route in (f"{kind}/", f"{kind}/{{id}}/"):
            return self._of_records(kind, method, "{id}" in route)
        body = self._body(method, route)
        examples = [Example(path, self._query(route), body) for path in self._paths(route, method)]
        if (method, route) == ("POST", "decisions/"):
            examples.append(Example(examples[0].path, body=[body]))
        for parameter in operation.definition.raw.get("parameters", []):
            if parameter["name"] == "name" and parameter["in"] == "path":
                return [
                    Example({**each.path, "name": name}, each.query)
                    for each in examples
                    for name in self._names(parameter, each.path)
                ]
        return examples

    def _names(self, parameter, path):
        if "id" not in path:
            return parameter["schema"]["enum"]
        return self.api.get(f"/api/v1/studies/{path['slug']}/fits/{path['id']}/").json()["figures"]

    def _of_records(self, kind, method, is_one):
        sample, body = self.stock.sample, self.bodies[kind]
        if not is_one:
            return [Example({"slug": "sample"}, body=body if method == "POST" else None)]
        used = (RECORDS[kind].queryset.filter(study=sample) if kind in RECORDS else sample.mappings).first()
        made = self.api.post(f"/api/v1/studies/sample/{kind}/", body, format="json")
        assert made.status_code == 201, made.content
        body = body if method in ("PUT", "PATCH") else None
        return [Example({"slug": "sample", "id": pk}, body=body) for pk in (made.json()["id"], used.pk)]

    def _paths(self, route, method):
        stock, sample = self.stock, self.stock.sample

        def of(*records):
            return [{"slug": each.study.slug, "id": each.pk} for each in records]

        if route == "/api/v1/restores/{id}/":
            return [{"id": stock.restore.pk}]
        if route.startswith("/"):
            return [{}]
        if route == "fits/{id}/questions/{number}/figure/":
            return [{**of(stock.bayes)[0], "number": 0}]
        if route.startswith("fits/{id}/figures/"):
            return of(stock.bayes, stock.ml)
        if route == "fits/{id}/models.csv":
            return of(stock.ml, stock.bayes)
        if route.startswith("fits/{id}/"):
            return of(stock.bayes, *sample.fits.all())
        if route.startswith("survival-views/{id}/"):
            return of(*sample.fit_sets.all())
        if route.startswith("uploads/{id}/undo/preview"):
            return of(sample.uploads.get(name="download.csv"), *sample.uploads.all())
        if route.startswith("uploads/{id}/"):
            return of(sample.uploads.get(name="mistake.csv"), *sample.uploads.all())
        if route.startswith("downloads/{id}/"):
            downloads = Download.objects.filter(upload__study=sample, upload__name="download.csv")
            return [{"slug": "sample", "id": each.pk} for each in downloads.order_by("pk")]
        if route.startswith("decisions/{id}/"):
            return of(*Decision.objects.filter(study=sample))
        if route.startswith("fish/{id}/"):
            return of(*sample.fish.filter(fish_id__in=["F1", "F2", "F4", "F100"]), stock.estuary.fish.first())
        if route.startswith("predation/") or route == "histories.inp":
            return [{"slug": "estuary"}, {"slug": "sample"}]
        if method != "GET" or route == "report.html":
            return [{"slug": "sample"}]
        return [{"slug": slug} for slug in ("sample", "island", "estuary")]

    def _query(self, route):
        if route.startswith("fits/{id}/answer/"):
            return {"ask": "without_dams"}
        return {"first": 0, "second": 1} if route == "fits/{id}/difference/" else {}

    def _body(self, method, route):
        ml = {"method": "ml"}
        return {
            ("POST", "/api/v1/studies/"): {"slug": "new", "name": "New"},
            ("POST", "/api/v1/restores/"): {"file": self.stock.archive, "slug": "restored"},
            ("PUT", ""): {"slug": "sample", "name": "Renamed"},
            ("PATCH", ""): {"name": "Renamed"},
            ("POST", "uploads/"): {"file": b"station,line\nB2,B\n"},
            ("POST", "uploads/{id}/leftovers/"): {"choice": "keep"},
            ("PUT", "downloads/{id}/clock/"): {"seconds_ahead": 45},
            ("POST", "decisions/"): {"fish": "F5", "verdict": "exclude", "reason": "A lost tag"},
            ("PATCH", "screening/"): {"visit_gap_minutes": 20},
            ("POST", "fits/"): {"spec": ml},
            ("POST", "survival-views/"): {"spec": ml, "across": "screening"},
            ("PATCH", "season/"): {"fit": self.stock.ml.pk, "refits": True},
        }.get((method, route))
