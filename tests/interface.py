"""The public interface as plain values: each callable's parameters, and each command's flags."""

import inspect

import click

import mps_cli
from mps_cli import stats
from mps_cli.cli import COMMANDS, cli


def parameters(function):
    """`name` or `name=default` in order, with `*` in front of those that are keywords only."""

    def text(parameter):
        default = "..." if callable(parameter.default) else repr(parameter.default).replace(" ", "")
        star = "*" * (parameter.kind is parameter.KEYWORD_ONLY)
        return star + parameter.name + (f"={default}" if parameter.default is not parameter.empty else "")

    return " ".join(map(text, inspect.signature(function).parameters.values()))


def interface():
    found = {}
    for module in (mps_cli, stats):
        for name in module.__all__:
            item, name = getattr(module, name), f"{module.__name__}.{name}"
            found[name] = "" if inspect.isclass(item) and issubclass(item, Exception) else parameters(item)
            for member, value in inspect.getmembers(item) if inspect.isclass(item) else ():
                if not member.startswith("_") and isinstance(value, property):
                    found[f"{name}.{member}"] = ""
                elif not member.startswith("_") and str(getattr(value, "__module__", "")).startswith("mps_cli"):
                    found[f"{name}.{member}"] = parameters(value)
    for name in COMMANDS:
        listed = cli.get_command(None, name).params
        flags = [f"*{flag}=" for p in listed if isinstance(p, click.Option) for flag in p.opts + p.secondary_opts]
        found[f"mps {name}"] = " ".join([p.name for p in listed if isinstance(p, click.Argument)] + flags)
    return found


def still_takes(now, released):
    """Whether every call that fitted the `released` parameters means the same with those of `now`."""
    now, released = now.split(), released.split()
    in_order = [word for word in released if not word.startswith("*")]
    added = [word for word in now if word not in released]
    return now[: len(in_order)] == in_order and set(released) <= set(now) and all("=" in word for word in added)
