"""The options in a command's `--help`, under their headings."""

from collections.abc import Sequence

import click

from ..formats.parameters import kinds
from ..formats.parameters.settings import Heading, Setting, Settings

_FLAG_COLUMN = 30  # a longer flag gets a line of its own


def write_options(formatter: click.HelpFormatter, groups: Sequence[type[Settings]], hidden: Sequence[str]) -> None:
    """Every setting of `groups` is listed once, but for the `hidden` attributes."""
    sections: dict[Heading, list[Setting[object]]] = {heading: [] for heading in Heading}
    for group in groups:
        shown = {each.attribute: each for each in group.declared if each.attribute not in hidden}
        sections[Heading.BASICS] += [shown.pop(attribute) for attribute in group.basics if attribute in shown]
        for setting in sorted(shown.values(), key=lambda each: _rank(group, each)):
            sections[group.heading_of(setting)].append(setting)
    rows = {heading: [(_flags(each), _text(each)) for each in listed] for heading, listed in sections.items()}
    rows[Heading.MESSAGES].append(("-h, --help", "Show this help."))
    width = min(max(len(flags) for listed in rows.values() for flags, _ in listed), _FLAG_COLUMN)
    for heading, listed in rows.items():
        if listed:
            with formatter.section(heading):
                formatter.write_dl([(flags.ljust(width), text) for flags, text in listed], _FLAG_COLUMN)


def _rank(group: type[Settings], setting: Setting[object]) -> tuple[bool, int]:
    """A subclass's settings refine those of its bases, and so follow them. Guests from other classes come last."""
    ancestors = min(len(each.__mro__) for each in group.__mro__ if setting.attribute in vars(each))
    return setting.heading is not None, ancestors


def _flags(setting: Setting[object]) -> str:
    short = f"{setting.short}, " * bool(setting.short)
    if setting.kind is kinds.SWITCH:
        return f"{short}--{'' if setting.default is False else '[no-]'}{setting.name}"
    return f"{short}--{setting.name} {setting.kind.metavar}"


def _text(setting: Setting[object]) -> str:
    default = setting.default
    if setting.kind is kinds.SWITCH:
        return setting.help + "  [default: on]" * bool(default)
    if default is None:
        return setting.help
    return (
        f"{setting.help}  [default: {default if isinstance(default, str) and default else setting.kind.show(default)}]"
    )
