"""The look that every figure shares. Matplotlib is imported only when one is drawn."""

import io
import textwrap
import threading
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from analysis.estimators.shared.results import Estimate, Result
from analysis.methods.shared.plain_svg import without_styles
from analysis.methods.shared.unit_axes import relabel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7"
GREY = "#6b7780"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, GREY)

STYLE: dict[Any, Any] = {
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "grid.color": "#e6eaed",
    "legend.frameon": False,
    "text.parse_math": False,  # a $ in a user's name is a dollar sign
    "svg.hashsalt": "fieldlog",
}
SIZE_IN = (8, 3.8)
_LINE_IN = 0.22

_one_at_a_time = threading.Lock()  # Matplotlib's style and font cache are global


def render(
    draw: Callable[["Figure", Result], None], result: Result, file_format: str, about: str = ""
) -> bytes:
    """The figure as `png` or `svg`. `about` names its species and water, at its foot."""
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.transforms import Bbox

    with _one_at_a_time, matplotlib.rc_context(STYLE):
        figure = Figure(figsize=SIZE_IN, layout="constrained")
        draw(figure, result)
        relabel(figure)
        _fix_layout(figure)
        # In strips added above and below, where no legend of the drawing can be.
        caution = textwrap.wrap(result.caution, 85)
        above, below = _LINE_IN * len(caution), _LINE_IN * bool(about)
        if caution:
            style: dict[str, Any] = {"color": RED, "fontweight": "bold", "size": 11}
            figure.text(0.99, 1, "\n".join(caution), ha="right", va="bottom", **style)
        if about:
            foot = textwrap.shorten(about, 110, placeholder="…")
            figure.text(0.5, 0, foot, ha="center", va="top", color=GREY)
        width, height = figure.get_size_inches()
        image = io.BytesIO()
        figure.savefig(
            image,
            format=file_format,
            dpi=200,
            bbox_inches=Bbox.from_extents(0, -below, width, height + above),
            metadata={"Title": about} if about else None,
        )
    return without_styles(image.getvalue()) if file_format == "svg" else image.getvalue()


def _fix_layout(figure: "Figure") -> None:
    """So that no legend follows the edge when the image is made larger than the figure."""
    if figure.axes and (engine := figure.get_layout_engine()):
        engine.execute(figure)
    figure.set_layout_engine(None)
    for legend in figure.legends:
        legend.set_bbox_to_anchor((0, 0, 1, 1), figure.transFigure)


def plot_intervals(
    axes: "Axes", x: Sequence[float], estimates: Sequence[Estimate], **style: Any
) -> None:
    """Points with a bar for each interval."""
    style = {"color": BLUE, "marker": "o", "linestyle": "none", **style}
    for position, estimate in zip(x, estimates, strict=True):
        if estimate.lower is not None and estimate.upper is not None:
            axes.vlines(position, estimate.lower, estimate.upper, color=style["color"], alpha=0.6)
        elif estimate.lower is not None:  # It has no upper limit.
            ends = estimate.lower, 2 * estimate.value
            axes.vlines(position, *ends, color=style["color"], alpha=0.6, linestyles="dotted")
    axes.plot(x, [estimate.value for estimate in estimates], **style)


def year_axis(axes: "Axes", years: Sequence[int]) -> None:
    """Whole years on the x axis, even when there is only one."""
    first, last = min(years), max(years)
    axes.set_xlim(first - 0.7, last + 0.7)
    axes.set_xticks(range(first, last + 1, 1 + (last - first) // 7))
