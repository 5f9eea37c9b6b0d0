"""The verdict in plain sentences, and as a table."""

from ..description import Facts
from ..summary import figure
from .readings import HIGH, LOW

_SHOWN = 3  # findings about one category
MARKS = {"alike": "", "doubtful": " ?", "unlike": " !"}
_NAMES = {
    "loose_ends": "loose ends",
    "direction": "share of change along",
    "std": "standard deviation",
    "patterns": "pattern divergence, spacing",
}
_LEGEND = "Each figure is the grids' / the reference's, in windows of {}; ? is doubtful and ! is unlike."


def subject(category: str | None) -> str:
    if category in (LOW, HIGH):
        return f"the {category}est quarter of the values"
    return "all" if category is None else f"category {category}"


def _times(found: float, expected: float, what: str) -> str:
    """Such as "6 times as many pieces", or "only 40% as many pieces"."""
    if not expected:
        return f"{what.removeprefix('many ').removeprefix('much ')} where the reference has none"
    ratio = found / expected
    if ratio < 1:
        return f"only {ratio:.0%} as {what}" if ratio >= 0.01 else f"less than 1% as {what}"
    return f"{ratio:,.0f} times as {what}" if ratio >= 2.95 else f"{ratio:.1f} times as {what}"


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.095 or not share else f"{100 * share:.2g}%"


def sentence(check: Facts) -> str:
    found, expected, along, who = check["grids"], check["reference"], check["along"], subject(check["category"])
    match check["measure"]:
        case "share":
            return f"{who} fills {_percent(found)} of the cells, against {_percent(expected)} in the reference"
        case "bodies":
            return f"{who} is in {_times(found, expected, 'many pieces')}"
        case "surface":
            return f"{who} has, for its volume, {_times(found, expected, 'much surface')}"
        case "length":
            return f"{who} is {_times(found, expected, f'long along {along}')}"
        case "connectivity":
            return f"two cells of {who} are connected in {_percent(found)} of cases, against {_percent(expected)}"
        case "loose_ends":
            return f"{who} has {found:.1f} loose ends per 250x250 cells, against {expected:.1f}"
        case "patterns":
            return (
                f"patterns at spacing {along} diverge from the reference's by {found:.2g} bits, "
                f"against {expected:.2g} between its own windows"
            )
        case "conductivity" if expected:
            return f"the conductivity along {along} is {_times(found, expected, 'high')}"
        case "roughness" if expected:
            return f"the values are {_times(found, expected, 'rough')} from cell to cell"
        case "direction":
            return f"{_percent(found)} of the change from cell to cell is along {along}, against {_percent(expected)}"
    return f"the {_name(check)} is {figure(found)}, against {figure(expected)} in the reference"


def _name(check: Facts) -> str:
    return " ".join(filter(None, [_NAMES.get(check["measure"], check["measure"]), check["along"]]))


def finding_lines(verdict: Facts) -> list[tuple[str, str]]:
    """(rating, sentence) of the gravest findings about each category, so that none crowds out another."""
    lines, seen = [], []
    for finding in verdict["findings"]:
        seen.append(finding["category"] or finding["measure"])
        if seen.count(seen[-1]) <= (1 if seen[-1] == "patterns" else _SHOWN):
            lines.append((finding["rating"], finding["text"]))
    return lines


def remarks(verdict: Facts) -> list[str]:
    """What stands under the findings: how many are not shown, and what else was found in order."""
    left = len(verdict["findings"]) - len(finding_lines(verdict))
    failed = {finding["measure"] for finding in verdict["findings"]}
    lines = [f"There {'is 1 more finding' if left == 1 else f'are {left} more findings'}."] if left else []
    if verdict["checks"] and all(check["rating"] == "alike" for check in verdict["checks"]):
        lines.append(f"All {len(verdict['checks'])} checks are within what the reference's own windows allow.")
    if verdict["hard_data"] and "hard_data" not in failed:
        lines.append("All hard data are honoured.")
    if verdict["variety"] is not None and "variety" not in failed:
        lines.append(f"The grids differ from each other {verdict['variety']:.0%} as much as unrelated ones would.")
    if verdict["by_layers"]:
        lines.append("A 2D and a 3D grid are compared layer by layer; how the layers stack is not judged.")
    return lines


def check_tables(verdict: Facts) -> list[tuple[str, list[list[str]]]]:
    """For each size of window, a legend, and a row for each measure with a column for each category."""
    tables = []
    for window in dict.fromkeys(tuple(check["window"]) for check in verdict["checks"]):
        checks = [check for check in verdict["checks"] if tuple(check["window"]) == window]
        checks.sort(key=lambda check: check["category"] is None)
        cells = {(_name(check), check["category"]): _cell(check) for check in checks}
        names, categories = (list(dict.fromkeys(parts)) for parts in zip(*cells, strict=True))
        header = [f"{each} values" if each in (LOW, HIGH) else subject(each) for each in categories]
        rows = [[name, *(cells.get((name, category), "") for category in categories)] for name in names]
        size = "x".join(map(str, window[:2] if window[2] == 1 else window))
        tables.append((_LEGEND.format(size), [["check", *header], *rows]))
    return tables


def _cell(check: Facts) -> str:
    found, expected = (
        f"{value:.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}" for value in (check["grids"], check["reference"])
    )
    return f"{found} / {expected}{MARKS[check['rating']]}"
