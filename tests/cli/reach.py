"""Proves that a setting reaches the library: with it, a command calls the library with other arguments."""

import hashlib
import shlex
import sys
from pathlib import Path

import numpy as np
from click.testing import CliRunner

from mps_cli.cli import cli

# Calls of these only convert, check, show or record a setting.
_NO_WORK = ("cli", "errors", "grid", "memory", "seeds", "formats.parameters", "formats.runs.record", "formats.table")
_NO_WORK += ("formats.runs.place",)
_NO_WORK_FUNCTIONS = ("format_of", "fresh_seed", "check_file", "check_folder")


class _Differs(BaseException):
    pass


def _fingerprint(value):
    if isinstance(value, np.ndarray):
        return value.shape, hashlib.sha1(value.tobytes()).hexdigest()
    if isinstance(value, tuple | list):
        return [_fingerprint(item) for item in value]
    if isinstance(value, dict):
        return {key: _fingerprint(item) for key, item in value.items()}
    return repr(value) if isinstance(value, str | bytes | int | float | range) else type(value).__name__


def library_calls(line, expected=None):
    """What a command hands to the library, up to the first call that is not as `expected`."""
    calls = []

    def watch(frame, event, _):
        if event != "call" or not frame.f_back.f_globals.get("__name__", "").startswith("mps_cli.cli"):
            return
        package, _, module = frame.f_globals.get("__name__", "").partition(".")
        name = frame.f_code.co_name
        if package == "mps_cli" and not module.startswith(_NO_WORK) and name not in (*_NO_WORK_FUNCTIONS, "_replace"):
            if name == "write_bytes":  # its content may hold measured times
                calls.append((module, name, frame.f_locals["path"]))
            elif module == "formats.keeping":  # it learns of every input, used or not
                calls.append((module, name, frame.f_locals.get("keeps_results")))
            else:
                arguments = frame.f_code.co_varnames[: frame.f_code.co_argcount + frame.f_code.co_kwonlyargcount]
                calls.append((module, name, _fingerprint([frame.f_locals.get(each) for each in arguments])))
            if expected is not None and calls[-1:] != expected[len(calls) - 1 : len(calls)]:
                raise _Differs

    before = set(Path().rglob("*"))
    sys.setprofile(watch)
    try:
        result = CliRunner().invoke(cli, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == 0, f"{line}: {result.output}"
    except _Differs:
        pass
    finally:
        sys.setprofile(None)
        for path in sorted(set(Path().rglob("*")) - before, reverse=True):
            path.rmdir() if path.is_dir() else path.unlink()
    return calls


def _other_value(setting):
    """Flags that give a setting another value than its default."""
    kind = setting.kind
    if not kind.metavar:
        return f"--{'no-' * bool(setting.default)}{setting.name}"
    words = [*reversed(kind.choices), "3", "0.25", "3,2", "3x2", "other"]
    for word in ["other.png"] * (kind.metavar == "OUT") + ["other"] * kind.metavar.startswith("FILE") + words:
        try:
            if kind.parse(word) != setting.default:
                return f"--{setting.name} {word}"
        except ValueError:
            pass
    raise AssertionError(f"give an example of --{setting.name}")


def assert_settings_reach_the_library(job, **examples):
    """`job` is a small command line. An example is the flags to try, or what they need and then the flags.

    What they need is more flags, or else a whole other line.
    """
    command, usual = cli.get_command(None, job.split()[0]), {}
    assert set(examples) <= {setting.attribute for setting in command.settings.declared}
    dropped = []
    for setting in command.settings.declared:
        example = examples.get(setting.attribute) or _other_value(setting)
        needed, flags = ("", example) if isinstance(example, str) else example
        assert f"-{setting.name}" in flags
        line = needed if needed.startswith(f"{command.name} ") else f"{job} {needed}"
        if line not in usual:
            usual[line] = library_calls(line)
            assert library_calls(line) == usual[line], "the job must be repeatable"
        if library_calls(f"{line} {flags}", usual[line]) == usual[line]:
            dropped.append(flags)
    assert not dropped, f"these never reach the library: {dropped}"
