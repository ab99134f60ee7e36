"""What names alone say of a position."""

import re
from collections.abc import Sequence

from leofast.readers.columns.names import Name, parse_name

WORD = {
    "lat": "lat|lats|latitudes?|latitud|latitudine|breite|breitengrad|breddegrad|breedtegraad",
    "lon": "lon|lons|lng|long|longitudes?|longitud|longitudine|lange|laenge|la?e?ngengrad|lengdegrad|lengtegraad",
}
LETTER = {"lat": "y", "lon": "x"}
SIDES = {"lat": ("n|north", "s|south"), "lon": ("e|east", "w|west")}
DEGREES = r"deg|degs|degrees?|dd|decimal|dec"
LENGTHS = r"km|kms|kilomet(?:er|re)s?|m|met(?:er|re)s?|ft|feet|mi|miles?|nmi?|px|pixels?"

# The claim of a position: the format declares it; "lat"; "ship_lat" or a point; "y"; "dest_lat" or a bare pair.
DECLARED, EXACT, BY_WORD, BY_LETTER, DOUBTFUL = range(5)

SOMEWHERE_ELSE = (
    r"dest\w*|origin|home|next|prev\w*|receiver|bbox|bounds|min|max|minutes?|sec|seconds?|err\w*|acc\w*|std|sd|sigma|"
    r"delta|diff|speed|velocity|dir|direction|hemi\w*|ref|units?|name|description"
)
_POINT_NAME = r"(?:the)?(?:geom|geometry|geo|point|shape|pos|loc)|.*(?:position|location|coord(?:inate)?s?|geom|wk[tb])"


def order_of_pair(name: Name) -> str:
    return next(
        (f"{a},{b}" for a, b in (("lat", "lon"), ("lon", "lat")) if name.has(f"(?:{WORD[a]}) ?(?:{WORD[b]})")), ""
    )


def axis_rank(name: Name, axis: str) -> int | None:
    word = WORD[axis]
    if re.fullmatch(rf"(?:decimal)?(?:{word})(?:{DEGREES})?", name.bare):
        return EXACT
    if re.search(rf"\b(?:{word})\b", name.words) or re.fullmatch(rf"(?:gps|pos|ship)(?:{word})", name.bare):
        return None if order_of_pair(name) else DOUBTFUL if name.has(SOMEWHERE_ELSE) else BY_WORD
    around = rf"point|pos|position|location|geometry|geom|coord\w*|{DEGREES}|{LENGTHS}"
    if re.fullmatch(rf"(?:(?:.* )?(?:{around}) ?)?{LETTER[axis]}(?: ?(?:{around}))?", name.words):
        return BY_LETTER
    return None


def has_axes(texts: Sequence[str], *, exact: bool = False) -> bool:
    """Tell whether the names include a latitude and a longitude. `exact` asks for those words and no more."""
    names = list(map(parse_name, texts))
    allowed = (EXACT, BY_LETTER) if exact else (EXACT, BY_WORD, BY_LETTER, DOUBTFUL)
    return all(any(axis_rank(name, axis) in allowed for name in names) for axis in WORD)


def has_point(texts: Sequence[str]) -> bool:
    """Tell whether a name is like "geometry" or "latlon"."""
    return any(re.fullmatch(_POINT_NAME, name.bare) or order_of_pair(name) for name in map(parse_name, texts))
