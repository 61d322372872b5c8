"""The page that all reports share. Every text is escaped, and every figure is embedded."""

import base64
import io
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path
from typing import Any

import matplotlib
from jinja2 import Environment
from matplotlib.figure import Figure

from bci_online.base.files import write_atomically
from bci_online.base.tasks import HANDS, REST

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, PINK, SKY, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#777777"
_STYLE: Any = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titley": 1.0,  # spares measuring what lies above each panel
    "font.size": 9,
    "legend.frameon": False,
    "text.parse_math": False,  # a dollar sign in a label is text
}


def class_styles(names: Sequence[str]) -> list[dict[str, Any]]:
    """Return how each task's line is drawn, or that of rest."""
    styles = []
    for name, colour, line in zip(names, (BLUE, ORANGE, GREEN, PINK, GREY), ("-", "--", "-.", "-", ":"), strict=False):
        look = {"color": GREY, "linestyle": ":"} if name == REST else {"color": colour, "linestyle": line}
        styles.append(look | {"label": f"{name} hand" if name in HANDS else name})
    return styles


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""
    figure: Figure | None = None
    header: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = field(default_factory=list)
    look: str = ""  # a class of the style sheet: good, doubtful or bad for a verdict, or counts
    command: str = ""  # to copy into a terminal


def report_style() -> AbstractContextManager:
    return matplotlib.rc_context(_STYLE)


def quick_panels(
    rows: int, columns: int, height: float, gaps: tuple[float, float], **shared: Any
) -> tuple[Figure, Any]:
    """Return a page-wide figure and its axes. Fixed `gaps`, (across, down) in inches, spare a pass of layout."""
    figure, top, bottom = Figure((10, height)), 0.45, 0.5
    across, down = (9.1 - gaps[0] * (columns - 1)) / columns, (height - top - bottom - gaps[1] * (rows - 1)) / rows
    figure.subplots_adjust(0.07, bottom / height, 0.98, 1 - top / height, gaps[0] / across, gaps[1] / down)
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def legend_above(figure: Figure) -> None:
    """Draw one legend for all panels, where it hides no curve."""
    lines = {line.get_label(): line for axis in figure.axes for line in axis.get_legend_handles_labels()[0]}
    if lines:
        figure.legend(handles=list(lines.values()), loc="upper center", ncols=len(lines), borderaxespad=0)


def write_page(path: Path, title: str, subtitle: str, sections: Iterable[Section]) -> None:
    template = Environment(autoescape=True).from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
    page = template.render(title=title, subtitle=subtitle, sections=sections, embed=_embed)
    write_atomically(path, page.encode(errors="replace"))


def _embed(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110, metadata={"Software": None}, pil_kwargs={"compress_level": 3})
    return base64.b64encode(buffer.getvalue()).decode()
