"""Put the tables and figures of `leofast reproduce --out DIR` into paper.md: python docs/refresh_paper.py DIR."""

import sys
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).parent
START, END = "<!-- From here on, written by docs/refresh_paper.py. -->", "<!-- End of the written part. -->"


def refresh(results: Path) -> None:
    """Replace the part of the page between the marks, and the pictures, reduced to a palette to keep them small."""
    page = DOCS / "paper.md"
    before, rest = page.read_text(encoding="utf-8").split(START)
    tables = (results / "tables.md").read_text(encoding="utf-8").replace("](figure", "](images/figure")
    page.write_text(f"{before}{START}\n\n{tables}\n{END}{rest.split(END)[1]}", encoding="utf-8")
    for figure in results.glob("figure?.png"):
        with Image.open(figure) as image:
            small = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
        small.save(DOCS / "images" / figure.name, optimize=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    refresh(Path(sys.argv[1]))
