"""One look for every picture, and one colour and marker for each method."""

import io
import warnings
from collections.abc import Callable, Iterable
from itertools import cycle
from typing import NamedTuple

import matplotlib.style
from matplotlib.figure import Figure

from leofast.reports.labels import printable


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
}
# From Paul Tol's muted scheme.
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
    "pdf.fonttype": 42,
}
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
    file = io.BytesIO()
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure = Figure(figsize=(7.5, 4.4), dpi=_DOTS_PER_INCH)
        draw(figure, *subject)
        figure.savefig(file, format=kind, metadata={"CreationDate": None} if kind == "pdf" else None)
    return file.getvalue()
