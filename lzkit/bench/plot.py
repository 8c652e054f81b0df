"""The picture of a benchmark."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from lzkit.bench.contenders import Contender
from lzkit.bench.scores import Score

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = {"lzkit": "#0b62c4", "peer": "#b4530a"}


def draw(scores: Sequence[Score], figure: "Figure") -> None:
    """Size against speed, for each direction."""
    figure.set_size_inches(11, 7)
    sound, drawn = [score for score in scores if not score.error], []
    for axes, direction in zip(figure.subplots(1, 2, sharey=True), ("encode", "decode"), strict=True):
        axes.set(xscale="log", xlabel=f"{direction} speed, MB/s (right is better)")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
        axes.grid(alpha=0.25, which="both")
        axes.margins(0.12, 0.08)
        points: dict[tuple[float, float], Contender] = {}
        for score in sound:
            speed = getattr(score, f"{direction}_speed")
            if speed and score.contender.kind == "limit":
                axes.set_title(f"{score.contender.name}: {speed:,.0f} MB/s", loc="right", fontsize=9, color="dimgray")
            elif speed:
                points[speed, 100 * score.size / score.input_size] = score.contender
        for point, contender in points.items():
            axes.plot(*point, "o" if contender.kind == "lzkit" else "s", color=_COLOURS[contender.kind], markersize=5)
        drawn.append((axes, points))
    figure.axes[0].set_ylabel("size, % of the input (lower is better)")
    figure.draw_without_rendering()  # so that the names are measured against the final layout
    for axes, points in drawn:
        _label_apart(axes, points)


def _label_apart(axes: "Axes", points: dict[tuple[float, float], Contender]) -> None:
    """Puts each name at the nearest place where it covers no point and no other name."""
    taken = [line.get_window_extent() for line in axes.lines]
    places = [(side, rise) for rise in (0, -8, 8, -17, 17, -26, 26) for side in (1, -1)]
    for point, contender in points.items():
        note = axes.annotate(contender.name, point, (0, 0), textcoords="offset points", fontsize=8, va="center")
        note.set_color(_COLOURS[contender.kind])
        for side, rise in places:
            note.set(position=(6 * side, rise), horizontalalignment="left" if side > 0 else "right")
            box = note.get_window_extent()
            if not box.count_overlaps(taken) and all(axes.bbox.contains(*corner) for corner in box.corners()):
                break
        taken.append(box)
