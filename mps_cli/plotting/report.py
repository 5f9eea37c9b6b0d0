"""The comparison as one self-contained web page. It runs no script and loads nothing."""

import base64
from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np

from .. import __version__
from ..errors import counted, plain_text
from ..formats.naming import Names, named_table, with_names
from ..grid import Array, CellData, numbers_text, shape_3d
from ..stats.summary import figure, phase_text, summary_table
from ..stats.verdict.wording import MARKS, check_tables, finding_lines, remarks
from .curves import TITLES, curve_picture
from .ensembles import Summary
from .figures import render
from .frames import CELLS, Frame
from .panels import Panel, cut
from .views import Views

_SHOWN = 3
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2733; background: #fff; max-width: 72rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: anywhere }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #d5dbe1 }
img { max-width: 100%; display: block; margin: .8rem 0 }
div { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { padding: .15rem .8rem; text-align: right }
th:first-child, td:first-child { text-align: left }
tr:nth-child(even) { background: #f1f4f7 }
td + td { white-space: nowrap }
.alike, .doubtful, .unlike { padding: .05em .4em; border-radius: .25em }
.alike { background: #d3ecd9 }
.doubtful { background: #fbe9b7 }
.unlike { background: #f6c9c9 }
"""


class Report:
    """Keeps what the pictures need of each grid as it passes."""

    def __init__(self, name: str, reference: Array, frame: Frame = CELLS) -> None:
        self._name, self._reference, self._names = name, reference, dict(frame.names)
        self._views = Views()
        self._panels = [cut(f"reference: {name}", reference, frame=frame)._replace(views=self._views.of(reference))]
        self._summary: Summary | None = Summary()
        self._copier: tuple[int, str, Array, dict[str, Any], Frame] | None = None

    def add(self, grid: Array, descriptors: dict[str, Any], hard: CellData | None, frame: Frame = CELLS) -> None:
        panel = cut(descriptors["name"], grid, hard, frame=frame)
        self._names = {**frame.names, **self._names}
        if len(self._panels) <= _SHOWN:
            self._panels.append(panel._replace(views=self._views.of(grid)))
        if self._summary is not None and panel.shape == self._panels[1].shape:
            self._summary.add(panel)
        else:
            self._summary = None
        copy = descriptors["largest_copy"]
        if copy["side"] > (self._copier[0] if self._copier else 0):
            self._copier = copy["side"], descriptors["name"], grid, copy, frame

    def page(self, result: dict[str, Any]) -> bytes:
        reference, members = result["reference"], result["grids"]
        title = f"{counted(len(members), 'grid')} compared with {self._name}"
        phase = with_names(phase_text(reference), self._names)
        parts = [
            f"<h1>{_text(title)}</h1>",
            *_verdict_parts(result["verdict"], self._names),
            _paragraph(
                f"The reference has {numbers_text(reference['size'], ' × ')} cells; {phase}. "
                f"Lengths are in cells. Made by mps {__version__}."
            ),
            "<h2>Pictures</h2>",
            _image(render([panel._replace(views=()) for panel in self._panels]), "The reference and the first grids"),
            *self._view_parts(),
            "<h2>Differences</h2>",
            _table(named_table(summary_table(result["summary"]), self._names)),
            _paragraph(
                "Pattern divergence is the Jensen–Shannon divergence of "
                f"{numbers_text(members[0]['pattern_size'], ' × ')} "
                "patterns, from 0 (the same) to 1 (none shared)."
            ),
            "<h2>Curves</h2>",
            *(_image(curve_picture(reference, members, [key]), TITLES[key]) for key in TITLES if key in reference),
            "<h2>Ensemble mean and spread</h2>",
            _image(render(self._summary.panels()), "Mean and spread")
            if self._summary is not None and len(members) > 1
            else _paragraph("These need two or more grids, all of one size."),
            "<h2>Hard data</h2>",
            _paragraph(_hard_text(members)),
            "<h2>Largest copied patch</h2>",
            *self._copy_parts(),
            "<h2>Each grid</h2>",
            _table(named_table(_member_rows(members), self._names)),
        ]
        return (
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
            '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; img-src data:; '
            "style-src 'unsafe-inline'\">\n"
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f"<title>{_text(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n"
            + "\n".join(parts)
            + "\n</body>\n</html>\n"
        ).encode()

    def _view_parts(self) -> list[str]:
        panels = [panel._replace(slices=[]) for panel in self._panels if panel.views]
        if not panels:
            return []
        return [
            "<h2>Bodies in depth and from above</h2>",
            _paragraph("A body is cells that share faces. From above, bodies differ in colour, and deeper is darker."),
            _image(render(panels), "The bodies of each category"),
        ]

    def _copy_parts(self) -> list[str]:
        if self._copier is None:
            return [_paragraph("No patch of more than one value occurs in both a grid and the reference.")]
        side, name, grid, copy, frame = self._copier
        panels = [
            _outlined(f"reference: {self._name}", self._reference, copy["in_reference"], side, self._panels[0].frame),
            _outlined(name, grid, copy["in_grid"], side, frame),
        ]
        return [
            _paragraph(
                f"A patch of side {side} at cell x, y, z = {numbers_text(copy['in_grid'])} of {name} is identical to "
                f"the one at {numbers_text(copy['in_reference'])} of the reference. "
                "Patches of a single value do not count."
                + (" Only a part of these large grids was searched." if copy["is_lower_bound"] else "")
            ),
            _image(render(panels), "The copied patch in both grids"),
        ]


def _verdict_parts(verdict: dict[str, Any], names: Names) -> list[str]:
    findings = [
        f"<li>{_rating(rating)} {_text(with_names(text, names))}</li>" for rating, text in finding_lines(verdict)
    ]
    parts = [f"<h2>Verdict: {_rating(verdict['overall'])}</h2>", *(["<ul>", *findings, "</ul>"] if findings else [])]
    parts += [_paragraph(with_names(remark, names)) for remark in remarks(verdict)]
    for legend, rows in check_tables(verdict):
        parts += [
            _paragraph(legend),
            _table(named_table(rows, names), {mark: rating for rating, mark in MARKS.items() if mark}),
        ]
    return parts


def _rating(rating: str) -> str:
    return f'<span class="{rating}">{rating}</span>'


def _outlined(title: str, grid: Array, corner: Sequence[int], side: int, frame: Frame) -> Panel:
    """The patch's first layer."""
    panel = cut(title, np.reshape(grid, shape_3d(grid.shape))[corner[2]], frame=frame)
    return panel._replace(box=(corner[0], corner[1], side))


def _hard_text(members: Sequence[dict[str, Any]]) -> str:
    checks = [descriptors["hard_data"] for descriptors in members if "hard_data" in descriptors]
    if not checks:
        return "None were given; `mps compare --hard` checks them."
    honoured, points = (sum(check[key] for check in checks) for key in ("honoured", "points"))
    whole = sum(check["honoured"] == check["points"] for check in checks)
    return (
        f"{honoured:,} of {points:,} data are honoured over all grids. {whole} of {len(checks)} grids honour them all."
    )


def _member_rows(members: Sequence[dict[str, Any]]) -> list[list[str]]:
    level = "porosity" if "porosity" in members[0] else "mean"
    title = f"share of {members[0]['phase']}" if level == "porosity" else level
    divergences = [f"divergence {spacing}" for spacing in members[0]["divergence"]]
    rows = [["grid", "size", title, *divergences, "copied side", "hard data", "verdict"]]
    for descriptors in members:
        hard = "{honoured} of {points}".format(**descriptors["hard_data"]) if "hard_data" in descriptors else "-"
        numbers = [descriptors[level], *descriptors["divergence"].values(), descriptors["largest_copy"]["side"]]
        rows.append(
            [
                descriptors["name"],
                numbers_text(descriptors["size"], "×"),
                *map(figure, numbers),
                hard,
                descriptors["verdict"],
            ]
        )
    return rows


def _text(text: str) -> str:
    return escape(plain_text(text))


def _paragraph(text: str) -> str:
    return f"<p>{_text(text)}</p>"


def _image(png: bytes, description: str) -> str:
    width = int.from_bytes(png[16:20]) * 3 // 4  # pictures are drawn finer than a plain screen
    return (
        f'<img alt="{_text(description)}" width="{width}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
    )


def _table(rows: Sequence[Sequence[str]], classes: dict[str, str] | None = None) -> str:
    """`classes` gives the style of the cells that end in each mark."""

    def style(cell: str) -> str:
        return "".join(f' class="{name}"' for mark, name in (classes or {}).items() if cell.endswith(mark))

    lines = [
        "<tr>" + "".join(f"<{tag}{style(cell)}>{_text(cell)}</{tag}>" for cell in row) + "</tr>"
        for tag, row in zip(["th"] + ["td"] * (len(rows) - 1), rows, strict=True)
    ]
    return "<div><table>\n" + "\n".join(lines) + "\n</table></div>"
