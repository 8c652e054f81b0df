"""Pictures, by matplotlib if it is installed."""

import io
import os
from collections.abc import Callable
from importlib.util import find_spec
from typing import TYPE_CHECKING

from lzkit._errors import LzkitError, ParameterError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNDATED: dict[str, dict[str, None]] = {"svg": {"Date": None}, "png": {}, "pdf": {"CreationDate": None}}


def image_format(path: str) -> str:
    """Checks, before any long work, that such a picture can be made."""
    kind = os.path.splitext(path)[1][1:].lower()
    if kind not in _UNDATED:
        raise ParameterError(f"a plot's name must end in .svg, .png or .pdf, unlike {path!r}")
    if not find_spec("matplotlib"):
        raise LzkitError("a plot needs matplotlib: pip install matplotlib")
    return kind


def render(draw: Callable[["Figure"], None], kind: str) -> bytes:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context({"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "lzkit"}):
        figure, image = Figure(layout="constrained"), io.BytesIO()
        draw(figure)
        figure.savefig(image, format=kind, dpi=120, metadata=_UNDATED[kind])
    return image.getvalue()
