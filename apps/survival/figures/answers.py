"""An answer's figure: survival with and without dams, and the changes at an event."""

from apps.survival.engine import Answer, AnswerRow
from apps.survival.figures.parts.numbers import INTERVAL, interval_of
from apps.survival.figures.parts.violins import PROBABILITY, UNLIMITED, Limits, Violin, draw_violins
from apps.survival.wording import shown_answer, subject_of
from smoltweb.drawing.canvas import GREY, PALETTE, Figure, Panel, in_rows, text, with_table

ZERO_LINE = {"zeroline": True, "zerolinecolor": GREY, "rangemode": "tozero"}
BLUE, GREEN, RED, PURPLE = PALETTE[0], PALETTE[1], PALETTE[3], PALETTE[6]


def has_figure(answer: Answer) -> bool:
    return answer["question"]["ask"] in FIGURES and any(row["estimate"] is not None for row in answer["rows"])


def figure_of(answer: Answer) -> Figure:
    return FIGURES[answer["question"]["ask"]](answer)


def _without_dams(answer: Answer) -> Figure:
    colours = {"actual": BLUE, "without_dams": GREEN, "cost": RED}
    of_site: dict[tuple[str, str], list[AnswerRow]] = {}
    for row in answer["rows"]:
        if not row["by"]:
            of_site.setdefault((row["from"], row["to"]), []).append(row)
    lowest = min(row.get("outline", [0])[0] for rows in of_site.values() for row in rows)
    panels = []
    for (site, line), rows in of_site.items():
        scale = {"range": [min(lowest, 0) - 0.03, 1.03], **ZERO_LINE}
        panels.append(panel := Panel(f"From {site}", f"to {line}", y=scale))
        slots = [(row, row["label"], colours[row["measure"]], row["label"]) for row in rows]
        _draw(panel, slots, (-1.0, 1.0))
    figure = Figure(in_rows(panels, 3), "Cumulative survival", panel_height=240)
    return _with_numbers(figure, [row for rows in of_site.values() for row in rows])


def _before_after(answer: Answer) -> Figure:
    per_km = [row for row in answer["rows"] if row["scale"] == "per_km"]
    is_per_km = per_km[-1]["estimate"] is not None
    rows = per_km if is_per_km else answer["rows"][len(per_km) :]
    levels, changes = Panel("Before and after"), Panel("After less before", y=dict(ZERO_LINE))
    question = answer["question"]
    styles = {
        "reach": (BLUE, question["reach"]),
        "control": (GREEN, f"{question.get('control')} (control)"),
        None: (PURPLE, "Difference of the changes"),
    }
    slots = [(row, styles[row.get("role")]) for row in rows]
    _draw(levels, [(row, row["label"], *style) for row, style in slots if "years" in row], PROBABILITY)
    _draw(
        changes,
        [
            (row, row.get("role", "difference").capitalize(), *style)
            for row, style in slots
            if "years" not in row
        ],
        UNLIMITED,
    )
    figure = Figure(
        [[levels, changes]], "Survival per km" if is_per_km else "Survival", panel_height=260, shared_y=False
    )
    return _with_numbers(figure, rows)


def _with_numbers(figure: Figure, rows: list[AnswerRow]) -> Figure:
    cells = ([subject_of(row), row["label"], *interval_of(row), shown_answer(row).note] for row in rows)
    return with_table(figure, ["Place", "Measure", *INTERVAL, "Note"], cells)


def _draw(panel: Panel, slots: list[tuple[AnswerRow, str, str, str]], limits: Limits) -> None:
    """Each slot is a row, its label, its colour and its entry in the legend."""
    panel.label_slots([label for _, label, *_ in slots])
    violins = []
    for x, (row, _, colour, legend) in enumerate(slots):
        if row["estimate"] is None:
            panel.note("not estimable", x, text(row["reason"], 50), upright=True)
            continue
        words = shown_answer(row)
        hover = (
            f"<b>{text(subject_of(row), 50)}</b><br>{text(row['label'])}: {words.with_interval}<br>"
            f"{text(words.note)}"
        )
        middle = (row["estimate"], row["lower"], row["upper"])
        is_borrowed = row["status"] == "borrowed"
        violins.append(Violin(x, row["outline"], *middle, colour, text(legend), hover, hollow=is_borrowed))
    draw_violins(panel, violins, width=0.6, small=False, limits=limits)


FIGURES = {"without_dams": _without_dams, "before_after": _before_after}
