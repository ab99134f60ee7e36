"""One look for every picture, and one colour and marker for each method.

Matplotlib is slow to load, so every module here imports it only in the functions that draw.
"""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any, NamedTuple

from leofast import _checks
from leofast.reports.labels import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Look(NamedTuple):
    """How a method is drawn. The marker tells methods apart in grey as well."""

    colour: str
    marker: str


# Okabe and Ito's palette for colour-blind readers, with grey in place of its faint yellow.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
BLACK, SKY, PURPLE, GREY = "#000000", "#56B4E9", "#CC79A7", "#888888"
METHOD_LOOKS = {
    "priced": Look(BLUE, "o"),
    "reweighted": Look(VERMILION, "D"),
    "distance": Look(GREEN, "s"),
    "correlation": Look(ORANGE, "^"),
    "random": Look(BLACK, "v"),
    "distance-mrt": Look(SKY, "P"),
    "correlation-mrt": Look(PURPLE, "X"),
    "random-mrt": Look(GREY, "p"),
    # These colours, and those of users' own methods, are from Paul Tol's muted scheme.
    "strongest": Look("#AA4499", "H"),
    "longest-visible": Look("#44AA99", "x"),
}
_OWN_COLOURS = ("#882255", "#999933", "#332288", "#117733", "#CC6677")
_OWN_MARKERS = "*<>hd8"

_SETTINGS = {
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#E4E4E4",
    "legend.frameon": False,
    "lines.markersize": 5.5,
}
_TRUETYPE_FONTS = {"pdf.fonttype": 42, "ps.fonttype": 42}  # Publishers refuse the default, Type 3.
_DOTS_PER_INCH = 130


def looks(methods: Iterable[str]) -> dict[str, Look]:
    """Return each method's look; users' own methods get theirs in turn."""
    own = map(Look, cycle(_OWN_COLOURS), cycle(_OWN_MARKERS))
    return {method: METHOD_LOOKS.get(method) or next(own) for method in methods}


def plain(text: object, longest: int = 28) -> str:
    """Return a user's text as a short label that Matplotlib draws as it is, not as mathematics."""
    label = printable(text)
    if len(label) > longest:
        label = f"{label[: longest // 2]}…{label[1 - longest // 2 :]}"
    return label.replace("$", r"\$")


def picture(draw: Callable[..., None], *subject: object, kind: str = "png") -> bytes:
    """Return the PNG or PDF of `draw(figure, *subject)`, with no window and whatever the user's Matplotlib settings."""
    with _own_style():
        figure = _blank()
        draw(figure, *subject)
        return _encoded(figure, kind)


def drawn(draw: Callable[..., None], *subject: object, into: Figure | None = None) -> Figure:
    """Return the figure of `draw(figure, *subject)`: a new one that pyplot does not hold, or `into`, cleared first."""
    from matplotlib.figure import Figure

    with _own_style():
        if into is None:
            figure = _blank()
            # A notebook shows figures by itself only once pyplot has been used.
            figure._repr_png_ = partial(_encoded, figure, "png")  # type: ignore[attr-defined]
        else:
            _checks.check_type("into", into, Figure)
            figure = into
            figure.clear()
            figure.set_layout_engine("constrained")
        figure.savefig = partial(_save_with_truetype, figure)  # type: ignore[method-assign]
        draw(figure, *subject)
        figure.draw_without_rendering()  # Ticks take their style when they are first drawn.
    return figure


def check_picture_name(name: str, names: Iterable[str]) -> None:
    """Raise ValueError, with the names that there are, unless `name` is one."""
    if name not in (known := list(names)):
        raise ValueError(f"there is no picture {name!r}; choose from {', '.join(known)}")


def _blank() -> Figure:
    from matplotlib.figure import Figure

    return Figure(figsize=(7.5, 4.4), dpi=_DOTS_PER_INCH)


def _save_with_truetype(figure: Figure, fname: Any, **options: Any) -> None:
    """Save a figure with TrueType fonts. Matplotlib reads that choice from its global settings while it saves."""
    import matplotlib
    from matplotlib.backends.backend_pdf import PdfPages

    # PdfPages embeds the fonts of all its pages when it closes, and each page must have been drawn for that kind.
    fonts: Any = {} if isinstance(fname, PdfPages) else _TRUETYPE_FONTS
    with matplotlib.rc_context(fonts):
        type(figure).savefig(figure, fname, **options)


def _encoded(figure: Figure, kind: str) -> bytes:
    file = io.BytesIO()
    with _own_style():
        figure.savefig(file, format=kind, dpi=figure.dpi, metadata={"CreationDate": None} if kind == "pdf" else None)
    return file.getvalue()


@contextmanager
def _own_style() -> Iterator[None]:
    import matplotlib.style

    with matplotlib.style.context(["default", _SETTINGS, _TRUETYPE_FONTS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield
