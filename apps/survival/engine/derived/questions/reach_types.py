"""Which survivals belong to which type of reach, and their mean per km."""

from collections.abc import Callable
from functools import reduce
from operator import mul

from apps.survival.engine.derived.questions.drawn import Drawn, Mean, Notes, mean_of
from apps.survival.engine.derived.questions.source import Source
from apps.survival.engine.derived.questions.survey import By, Survey
from apps.survival.engine.design.variables import NEWLY_RELEASED
from apps.survival.engine.spec.errors import SpecError
from apps.tracks.rules.twins import is_twin

FREE, HEAD_POND, DAM = "free_flowing", "head_pond", "dam"
TYPES = {FREE: "free-flowing reaches", HEAD_POND: "head ponds", DAM: "dams"}
REMOVAL = "removal"
# What a cell can be besides: each is of no type, and the last two hold the losses of a dam or a head pond.
UNTYPED, REMOVED, NOT_YET_REMOVED, MIXED = "untyped", "removed", "not_yet_removed", "mixed"
IMPOUNDED = (HEAD_POND, DAM, NOT_YET_REMOVED, MIXED)
OF_NO_TYPE = {
    UNTYPED: "Of no type, so in no mean: {}.",
    REMOVED: "In no mean in the years after its removal, when it was no longer a dam or a head pond: {}.",
    NOT_YET_REMOVED: "Not counted as free-flowing, as the estimate holds years before its removal: {}.",
    MIXED: "In no mean, as they leave one fork and share a survival, but differ in type: {}.",
}
TWIN = "twin"  # the gap between two rows of one array is of no type
FIRST = (
    "It is the first reach of some fish, where they may also die of tagging and handling. If others pass it "
    f'from above, put "{NEWLY_RELEASED}" in the survival formula.'
)
REMEDY = 'Put "reach" or "reach_type" in the survival formula, or "to" to part the reaches that leave a fork.'


class ReachTypes:
    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        own = {cell: self._type_of(cell) for cell in survey.survival}
        self.of_cell: dict[int, str] = {}
        for cell, group in survey.sharing.items():
            kinds = {own[each] for each in group}
            mixed = UNTYPED if kinds.isdisjoint(IMPOUNDED) else MIXED
            self.of_cell[cell] = own[cell] if len(kinds) == 1 else mixed
        self.present = [kind for kind in TYPES if kind in self.of_cell.values()]

    def _recorded(self, cell: int) -> str:
        reach = self.survey.reaches[self.survey.all[cell].reach]
        if is_twin(reach):
            return TWIN
        kind = reach.covariates.get("reach_type")
        return str(kind) if kind in TYPES else UNTYPED

    def _removed(self, cell: int) -> set[bool]:
        """Whether it had been, in each of the cell's years. Empty if the reach has no removal."""
        survey, reach = self.survey, self.survey.all[cell].reach
        if all(event.name != REMOVAL for event in survey.reaches[reach].events):
            return set()
        return {survey.during(reach, REMOVAL, year) for year in survey.fish_by_year(cell)}

    def _type_of(self, cell: int) -> str:
        kind, removed = self._recorded(cell), self._removed(cell)
        if kind in (DAM, HEAD_POND):
            return REMOVED if removed == {True} else kind
        return NOT_YET_REMOVED if False in removed else kind

    def check(self, place: str) -> None:
        """Refuse a model in which the types cannot differ."""
        survey = self.survey
        if not any(survey.km(cell) for cell, kind in self.of_cell.items() if kind in TYPES):
            raise SpecError(place, "it is about survival per km. Give the reaches their km.")
        describing = survey.model.variables.by_reach["survival"].keys() - {"km"}
        if describing.isdisjoint(survey.model.designs["survival"].coverage.variables()):
            raise SpecError(place, f"in this model the types of reach cannot differ. {REMEDY}")
        if pair := self._alike(survey.terms.__getitem__):
            names = " and ".join(map(survey.place, pair))
            raise SpecError(
                place, f"this model gives {names} one survival, though they differ in type. {REMEDY}"
            )

    @property
    def differ_only_at_random(self) -> bool:
        return bool(self._alike(self.survey.fixed_terms))

    def _alike(self, terms: Callable[[int], object]) -> tuple[int, int] | None:
        """Two cells of different types that have the same terms."""
        first: dict[object, int] = {}
        for cell, kind in self.of_cell.items():
            if kind in TYPES and self.survey.terms[cell]:
                other = first.setdefault(terms(cell), cell)
                if self.of_cell[other] != kind:
                    return other, cell
        return None

    def remark(self, notes: Notes) -> None:
        for cell, kind in self.of_cell.items():
            if kind in OF_NO_TYPE:
                notes.add(OF_NO_TYPE[kind], self.survey.place(cell))
            elif len(self._removed(cell)) > 1:
                notes.add(
                    "The model has one survival for the years before and after a removal in {}, so it "
                    'understates what stood there. To part them, put "removal" in the survival formula.',
                    self.survey.place(cell),
                )

    def mean(
        self, source: Source, kind: str, notes: Notes, like: By | None = None
    ) -> tuple[Drawn, list[str]]:
        """Survival per km, and the reaches that are in it. `like` keeps to one kind of fish."""
        survey, like = self.survey, {k: v for k, v in (like or {}).items() if k != "since_release"}
        of_place: dict[str, Mean] = {}
        km: dict[str, float] = {}
        reason = f"None of the {TYPES[kind]} has an estimate for these fish"
        reason += "." if survey.model.spec.as_published else ", beyond their first reach."
        for cell, own in self.of_cell.items():
            by = survey.all[cell].by
            if (
                own != kind
                or survey.all[cell].after_release
                or cell != survey.sharing[cell][0]
                or any(by.get(k, v) != v for k, v in like.items())
            ):
                continue
            value = self._evidence(source, cell)
            if value.reason:
                others = survey.of_reach[survey.all[cell].reach]
                is_whole = all(self._evidence(source, each).reason == value.reason for each in others)
                label = survey.place(cell) if is_whole else survey.label(cell)
                notes.add(f"Left out of the mean of {TYPES[kind]}: {{}}.", label, value.reason)
                continue
            if len(survey.sharing[cell]) > 1:
                notes.add(
                    "Counted once, as they leave one fork and share a survival: {}.", survey.place(cell)
                )
            of_place.setdefault(survey.place(cell), Mean()).add(value, survey.fish(cell))
            km[survey.place(cell)] = survey.km(cell) or 0
        if survey.model.spec.as_published or not of_place:
            return mean_of(((each.value(), 1) for each in of_place.values()), reason), list(of_place)
        shares = (each.value() ** (km[place] / sum(km.values())) for place, each in of_place.items())
        return reduce(mul, shares), list(of_place)

    def _evidence(self, source: Source, cell: int) -> Drawn:
        is_left_out = self.survey.is_first(cell) and not self.survey.model.spec.as_published
        return source.per_km(cell).unless(FIRST if is_left_out else "")

    @property
    def weighting(self) -> str:
        if self.survey.model.spec.as_published:
            return "As published, each reach counts equally whatever its length, and first reaches count too."
        return "Reaches count by their length, and fish's first reaches are left out."
