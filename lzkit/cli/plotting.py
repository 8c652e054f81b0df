"""Long work whose result may be plotted."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeVar

from lzkit._plots import image_format, render
from lzkit.cli.interrupts import interruptibly
from lzkit.cli.outputs import created

if TYPE_CHECKING:
    from matplotlib.figure import Figure

T = TypeVar("T")


def run_and_plot(
    work: Callable[[], T], draw: Callable[[T, "Figure"], None], path: str | None, force: bool, inputs: Sequence[str]
) -> T:
    """A plot that cannot be written is refused before the work starts."""
    if path is None:
        return interruptibly(work)
    kind = image_format(path)
    with created(path, force=force, inputs=inputs) as picture:
        result = interruptibly(work)
        picture.write([render(lambda figure: draw(result, figure), kind)])
    return result
