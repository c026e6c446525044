"""Saves figures. matplotlib loads only to draw."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING

from wakeplan.errors import InputError, quoted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".svg", ".pdf")
_UNDATED: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def check_plot_path(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"--plot {quoted(path, 200)}: end the name in {', '.join(_SUFFIXES)}")


@contextmanager
def saved_figure(path: Path, width_in: float, height_in: float) -> Iterator["Figure"]:
    """A figure to draw on, which is then written whole, in the format that the name ends in."""
    import matplotlib
    from matplotlib.figure import Figure

    from wakeplan.formats.write import write_atomically

    kind, image = path.suffix.lower()[1:], BytesIO()
    # Names are never read as TeX, and the same drawing gives the same file.
    style = matplotlib.rc_context(
        {"text.parse_math": False, "text.usetex": False, "svg.hashsalt": "wakeplan"}
    )
    with style, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(width_in, height_in), layout="constrained")
        yield figure
        figure.savefig(image, format=kind, dpi=110, metadata=_UNDATED.get(kind))
    write_atomically(path, image.getvalue())
