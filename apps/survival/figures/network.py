"""The river as a graph, with survival and route shares written on it."""

from apps.survival.engine import Drawings, Estimate, Result
from apps.survival.figures.parts.numbers import with_estimates
from apps.survival.figures.parts.points import Plotly
from apps.survival.figures.parts.river import reaches_of, release_sites_of, rows_by_reach
from apps.survival.wording import group_of, shown
from smoltweb.common.text import natural_order
from smoltweb.drawing.canvas import GREY, PALETTE, RULE, Figure, text
from smoltweb.drawing.river_drawing import WATER, Reach, RiverDrawing, muted

Choice = dict[str, str]  # a level of some of the categories

NEVER_CHOSEN = ("river", "since_release")  # choosing one would blank most of the river
MOST_CHOICES = 60
MOST_IN_A_HOVER = 12
UNKNOWN = {"color": GREY, "width": 3, "dash": "4px,4px"}


def network(result: Result, drawings: Drawings) -> Figure:
    reaches = reaches_of(result, drawings)
    drawing = RiverDrawing(reaches, release_sites_of(result, drawings))
    survival, routes = rows_by_reach(result, "survival"), rows_by_reach(result, "route")
    rows = [(survival.get(reach.link, []), routes.get(reach.link, [])) for reach in reaches]
    choices = [{}, *choices_of([row for pair in rows for own in pair for row in own])]
    views = [
        [
            _label(reach, *(_chosen(own, choice) for own in pair))
            for reach, pair in zip(reaches, rows, strict=True)
        ]
        for choice in choices
    ]
    words, hovers, lines = map(list, zip(*views[0], strict=True))
    key = {"type": "scatter", "mode": "lines", "x": [None], "y": [None], "line": UNKNOWN}
    has_unknown = any(line == UNKNOWN for view in views for _, _, line in view)
    keys = [key | {"name": "No estimate", "legendgroup": "unknown"}] if has_unknown else []
    figure = drawing.figure(drawing.labels(words, hovers), keys)
    for channel, line in zip(figure.rows[0][0].traces, lines, strict=False):
        channel["line"] = line
    if len(choices) > 1:
        figure.layout["updatemenus"] = [_menu(choices, views)]
    return with_estimates(figure, [row for pair in rows for own in pair for row in own])


def choices_of(rows: list[Estimate]) -> list[Choice]:
    """Each kind of fish that the rows tell apart; or, if those are too many, each level by itself."""
    kinds: dict[tuple[str, ...], list[Choice]] = {}
    for row in rows:
        by = {name: level for name, level in row["by"].items() if name not in NEVER_CHOSEN}
        if by and by not in kinds.setdefault(tuple(by), []):
            kinds[tuple(by)].append(by)
    choices: list[Choice] = []
    for names in sorted(kinds, key=len, reverse=True):
        joined = [old | new for old in choices for new in kinds[names] if _agree(old, new)]
        choices = joined + [
            each for each in choices + kinds[names] if not any(each.items() <= j.items() for j in joined)
        ]
        if len(choices) > MOST_CHOICES:
            levels = dict.fromkeys(pair for own in kinds.values() for by in own for pair in by.items())
            choices = [dict([pair]) for pair in levels]
            break
    return sorted(choices, key=lambda by: [(name, natural_order(level)) for name, level in by.items()])


def _agree(one: Choice, other: Choice) -> bool:
    return all(other.get(name, level) == level for name, level in one.items())


def _chosen(rows: list[Estimate], choice: Choice) -> list[Estimate]:
    return [row for row in rows if _agree(row["by"], choice)]


def _label(reach: Reach, survival: list[Estimate], routes: list[Estimate]) -> tuple[str, str, Plotly]:
    """Its words, what hovering adds, and the style of its channel."""
    lines = [_numbers(survival, "{:.2f}") if survival else muted("no fish")]
    if routes:
        share = _numbers(routes, "{:.0%}")
        lines.insert(0, f'<span style="color:{PALETTE[3]}">Route {share}</span>')
    notes = ["shared"] if any(row.get("shared") for row in survival) else []
    lines.append(muted(", ".join(reach.facts + notes)))
    hover = [f"<b>{text(f'{reach.start} to {reach.end}', 60)}</b>"]
    hover += _listed("Route share", routes) + _listed("Survival", survival)
    is_known = any(row["estimate"] is not None for row in survival)
    return "<br>".join(filter(None, lines)), "<br>".join(hover), WATER if is_known else UNKNOWN


def _numbers(rows: list[Estimate], style: str) -> str:
    known = [row for row in rows if row["estimate"] is not None]
    if not known:
        return "<i>not estimable</i>"
    notes = ["borrowed"] if any(row["status"] == "borrowed" for row in known) else []
    if any(row.get("provisional") for row in known):
        notes.append("provisional")
    low, high = (style.format(end(row["estimate"] for row in known)) for end in (min, max))
    if len(rows) > 1:
        count = f"({len(known)} of {len(rows)} values)" if len(known) < len(rows) else f"({len(rows)} values)"
        return f"{low if low == high else f'{low} to {high}'} {muted(' '.join([count, *notes]))}"
    (row,) = known
    spread = "fixed" if row["status"] == "fixed" else f"({style}–{style})".format(row["lower"], row["upper"])
    return f"{low} {muted(' '.join([spread, *notes]))}"


def _listed(title: str, rows: list[Estimate]) -> list[str]:
    lines = []
    for row in rows[:MOST_IN_A_HOVER]:
        words = shown(row)
        note = "not estimable" if len(rows) > 1 and not words.estimate else words.note
        name = ", ".join(filter(None, [title, group_of(row)]))
        lines.append(text(f"{name}: {', '.join(filter(None, [words.with_interval, note]))}", 70))
    if len(rows) > MOST_IN_A_HOVER:
        lines.append(f"and {len(rows) - MOST_IN_A_HOVER} more")
    return lines


def _menu(choices: list[Choice], views: list[list[tuple[str, str, Plotly]]]) -> Plotly:
    """A button restyles each channel, and the labels that follow them."""
    buttons = []
    for choice, view in zip(choices, views, strict=True):
        words, hovers, lines = map(list, zip(*view, strict=True))
        blank = [None] * len(view)
        style = {"line": [*lines, None], "text": [*blank, words], "hovertext": [*blank, hovers]}
        label = text(group_of({"by": choice})) or "All fish: lowest to highest"
        buttons.append({"label": label, "method": "restyle", "args": [style, list(range(len(view) + 1))]})
    where = {"x": 0, "xanchor": "left", "y": 1, "yanchor": "bottom", "pad": {"b": 8, "l": 2}}
    return {"buttons": buttons, "bgcolor": "white", "bordercolor": RULE, **where}
