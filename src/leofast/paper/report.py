"""The report on the paper's figures: one HTML page that needs no other file, and its tables in Markdown."""

import base64
from collections.abc import Mapping
from html import escape

from leofast._version import __version__
from leofast.paper import tables as paper_tables
from leofast.paper.panels import FIGURE_TITLES
from leofast.paper.result import Reproduction
from leofast.paper.tables import figure_panels
from leofast.readers.problems import counted

_TITLE = "leofast beside the paper"
_INTRODUCTION = (
    "Figures 4 to 8 of Zhang, Lagunas, Chatzinotas and Al-Naffouri, “Handover-Aware Power Minimization for Networked "
    "LEO Satellite Communications” (arXiv:2603.07434), computed again. The paper's proposed method is called "
    "reweighted here; priced is leofast's own. Filled markers on solid lines are ours, hollow ones on dotted lines the "
    "paper's. Bars are 95% intervals, drawn where at least four trials count.",
    "Agreement is evidence, not proof. The paper's ships are not published, so users are drawn on a disc, and its "
    "radius was fitted to the lowest rate of Figure 5a. A mean over a method's own feasible trials flatters a method "
    "that fails often: read each power beside its feasible share. In the tables a dash means no feasible trial, and a "
    "percentage in parentheses is the difference from the paper's proposed method.",
)
_FIRST_FRAMES = "Single first frames, planned with no charge for opening links; the power is all radiated."
_NOTES = {
    4: "The links of the first frame are free; later frames pay for their handovers. A frame that follows one with no "
    "plan is left out.",
    5: _FIRST_FRAMES,
    6: _FIRST_FRAMES,
    7: _FIRST_FRAMES,
    8: "Power is counted as in Figure 4b and averaged over the six frames. The paper's values appear to be one draw.",
}
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff; max-width: 70rem; margin: 2rem auto;
       padding: 0 1rem }
p { max-width: 52rem } h2 { margin-top: 2.5rem } img { width: 100%; height: auto } summary { cursor: pointer }
pre { overflow-x: auto; font-size: 0.85rem }
table { margin-bottom: 1rem; border-collapse: collapse; font-size: 0.9rem; font-variant-numeric: tabular-nums }
th, td { padding: 0.2rem 0.7rem; border-bottom: 1px solid #ddd } td { white-space: nowrap }
th { border-color: #555; vertical-align: bottom }
"""


def html_report(result: Reproduction, pngs: Mapping[int, bytes]) -> str:
    """Return the page, with the figures' pictures inside it."""
    body = [f"<h1>{_TITLE}</h1>", *map(_paragraph, (_provenance(result), *_INTRODUCTION)), "<h2>Overview</h2>"]
    body += [paper_tables.agreement_table(result).html(), paper_tables.paired_table(result).html()]
    for number, title in FIGURE_TITLES.items():
        panels = figure_panels(result, number)
        note = f"{paper_tables.serving_set_agreement(result)} {_NOTES[number]}" if number == 4 else _NOTES[number]
        body += [
            f"<h2>Figure {number}. {escape(title)}</h2>",
            _paragraph(note),
            f'<img alt="{escape(title)}" src="data:image/png;base64,{base64.b64encode(pngs[number]).decode()}">',
            paper_tables.optimiser_table(panels).html(),
            _folded("Every method", "".join(paper_tables.every_method_table(panel).html() for panel in panels)),
        ]
    body += [
        "<h2>Settings</h2>",
        _folded("The scenario that the figures vary", f"<pre>{escape(result.scenario.to_toml())}</pre>"),
    ]
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{_TITLE}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n"
        + "\n".join(body)
        + "\n</body>\n</html>\n"
    )


def markdown_tables(result: Reproduction) -> str:
    """Return the report's main tables, with links to the pictures beside them."""
    parts = [f"{_provenance(result)}\n"]
    for number, title in FIGURE_TITLES.items():
        parts += [f"### Figure {number}\n", f"![{title}](figure{number}.png)\n"]
        if number == 4:
            parts.append(f"{paper_tables.serving_set_agreement(result)}\n")
        parts.append(paper_tables.optimiser_table(figure_panels(result, number)).markdown())
    parts += [
        "### Every method\n",
        paper_tables.agreement_table(result).markdown(),
        paper_tables.paired_table(result).markdown(),
    ]
    return "\n".join(parts)


def _provenance(result: Reproduction) -> str:
    return f"From leofast {__version__}, with {counted(result.trials, 'trial')} and seed {result.scenario.seed}."


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _folded(summary: str, html: str) -> str:
    return f"<details><summary>{escape(summary)}</summary>{html}</details>"
