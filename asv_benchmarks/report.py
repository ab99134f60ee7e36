"""Measure the installed leofast, and rewrite the manual's tables in place.

A table follows a line such as `<!-- table: tables.speed -->`, which names a module of the benchmarks and a function in
it that returns the header and the rows. One whose line ends in `(slow) -->` is left as it is, unless it is named.
"""

import argparse
import importlib
import re
from pathlib import Path

import leofast as lf

from . import QUICK

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TABLE = re.compile(r"^(?P<mark><!-- table: (?P<name>\w+\.\w+)(?P<slow> \(slow\))? -->\n)(?:\n?(?:\|.*\n)+)?", re.M)


def source_of(name):
    """Return the function that measures a table."""
    module, function = name.split(".")
    return getattr(importlib.import_module(f"{__package__}.{module}"), function)


def markdown(header, rows):
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in [header, ["---"] * len(header), *rows])


def with_table(text, name, table):
    """Return a page's text with one table replaced."""
    return TABLE.sub(lambda found: f"{found['mark']}\n{table}" if found["name"] == name else found[0], text)


def main():
    tables = [(page, found) for page in PAGES for found in TABLE.finditer(page.read_text(encoding="utf-8"))]
    parser = argparse.ArgumentParser(
        "python -m asv_benchmarks.report",
        description=__doc__,
        epilog="\n".join(f"{page.stem:14}{found['name']}{found['slow'] or ''}" for page, found in tables),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="PAGE_OR_TABLE", help="of those below; all pages by default")
    parser.add_argument("--slow", action="store_true", help="measure the slow tables too")
    options = parser.parse_args()
    pages = {page.stem for page, _ in tables}
    if unknown := set(options.names) - pages - {found["name"] for _, found in tables}:
        parser.error(f"no such page or table: {', '.join(sorted(unknown))}")
    names = options.names or pages
    print(f"leofast {lf.__version__}, {lf.instruction_set()}{'; shrunk, so no page is changed' * QUICK}\n")
    for page, found in tables:
        if found["name"] in names or (page.stem in names and (options.slow or not found["slow"])):
            table = markdown(*source_of(found["name"])())
            print(f"{page.name}: {found['name']}\n\n{table}", flush=True)
            if not QUICK:
                page.write_text(with_table(page.read_text(encoding="utf-8"), found["name"], table), encoding="utf-8")


if __name__ == "__main__":
    main()
