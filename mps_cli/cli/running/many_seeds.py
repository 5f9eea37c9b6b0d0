"""`--seeds`: one model's runs for many seeds, each as if `--seed` had asked for it."""

import math
import re
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import copy_context
from typing import Any

from ... import ensemble, memory
from ...errors import MpsError, errors_about, note, quoted
from ...formats.keeping import keeping_anew
from ...formats.parameters import kinds
from ...parallel import Progress, run_tasks, thread_count
from ..reporting import Reporter, taking_warnings
from .results import Grids, Maker
from .settings import RunSettings

_MOST_SEEDS = 1_000_000
_HIGHEST_SEED = 2**63 - 1
_MOST_ON_A_CLUSTER = 128  # seeds under way; each holds a thread and an open record here


def parse_seeds(text: str) -> list[int]:
    """Whole numbers and ranges with both ends, in the order given."""
    seeds: list[int] = []
    for part in re.split(r"\s*[,;]\s*|\s+", re.sub(r"\s*[-–]\s*", "-", text.strip())):
        if not (found := re.fullmatch(r"([0-9]{1,30})(?:-([0-9]{1,30}))?", part)):
            raise MpsError(f"expected seeds above 0 and ranges of them, such as 1-100 or 3,7,20-29, not {quoted(text)}")
        first, last = int(found[1]), int(found[2] or found[1])
        if first > last:
            raise MpsError(f"the range {part} runs backward; write {last}-{first}")
        if first == 0:
            raise MpsError("seed 0 stands for a fresh seed, so it cannot be one of several; start from 1")
        if last > _HIGHEST_SEED:
            raise MpsError(f"the highest seed is {_HIGHEST_SEED}, not {last}")
        if len(seeds) + last - first >= _MOST_SEEDS:
            raise MpsError(f"each seed gets a folder, so {_MOST_SEEDS:,} are the most; for more realizations, give -n")
        seeds += range(first, last + 1)
    seen: set[int] = set()
    for seed in seeds:
        if seed in seen:
            raise MpsError(f"seed {seed} is listed twice; name each seed once")
        seen.add(seed)
    return seeds


def check_seeds(settings: RunSettings, seeds: Sequence[int]) -> None:
    """Before any work: say what becomes of runs that share a folder."""
    if len(seeds) < 2 or "output" not in settings.flagged:
        return
    remedy = "without --output, each seed gets a folder of its own"
    if settings.resume:
        raise MpsError(f"cannot resume several seeds in {settings.output}, which holds one run at a time; {remedy}")
    fate = "replaces the one before it" if settings.overwrite else "moves the one before it to earlier/"
    note(f"all seeds write to {settings.output}, so each run {fate}; {remedy}")


def _share_a_path(settings: RunSettings) -> bool:
    """Then the order of the runs decides which result lies where. A model is saved once, before them."""
    values = settings.by_name() | {"save-model": None}
    return "output" in settings.flagged or any(
        values[each.name] for each in settings.declared if each.kind is kinds.OUTPUT_FILE
    )


class _SeedReporter(Reporter):
    """Keeps one run's words until those of all runs can be shown in order, and moves the bar of all runs."""

    def __init__(self, whole: Reporter, progress: Progress, work: int) -> None:
        super().__init__(whole.quiet, whole.as_json)
        self.level, self.warnings = whole.level, list(whole.warnings)
        self.said: list[tuple[str, int]] = []
        self.value: Any = None
        self._progress, self.work_left = progress, work

    def say(self, text: str, level: int = 0) -> None:
        self.said.append((text, level))

    def result(self, value: Any) -> None:
        self.value = value if self.as_json else None

    def advance(self, done: int) -> None:
        self.work_left -= (done := min(done, self.work_left))
        self._progress(done)

    @contextmanager
    def progress(self, description: str, total: int, unit: str = "cells") -> Iterator[Progress]:
        yield self.advance


def run_seeds(
    write: Callable[[int, Reporter, int, dict[int, Grids]], None],
    maker: Callable[[int], Maker] | None,
    seeds: Sequence[int],
    settings: RunSettings,
    model: ensemble.Costs,
    extra_bytes: int,
    reporter: Reporter,
) -> None:
    """Call `write(seed, reporter, threads, made)` for each seed, side by side.

    Runs that would meet on the disk write in turn. While one waits, it makes its realizations with `maker(seed)`, and
    `made` then holds them.
    """
    threads, count, scheduler = thread_count(settings.threads), settings.realizations, settings.scheduler
    size, work = model.sample_bytes + extra_bytes, model.work * count
    is_in_turn, reporters, turn = _share_a_path(settings), dict[int, _SeedReporter](), threading.Condition()
    with ExitStack() as stack:
        slots = threads
        if scheduler:
            from ... import cluster

            keeping_model = cluster.keeping_model(model, scheduler, min(threads, count * len(seeds)), size)
            slots = 2 * stack.enter_context(keeping_model)  # so that workers have work while files are written
        # A run that waits holds all its realizations, so no more wait than it takes to fill the slots.
        at_once = math.ceil(slots / count) if is_in_turn or scheduler else slots
        at_once = min(at_once, len(seeds), max(threads, _MOST_ON_A_CLUSTER))
        held = at_once * count if is_in_turn else 0 if scheduler else min(threads, at_once * count)
        if (is_in_turn and maker is None) or not memory.fits(held * size):
            at_once = 1  # each run then makes as many realizations at a time as fit
        last_round = len(seeds) % at_once  # if it is not full, its seeds share all threads too
        context = copy_context()

        def run(place: int, progress: Progress) -> None:
            seed, own, made = seeds[place], _SeedReporter(reporter, progress, work), dict[int, Grids]()
            share = math.ceil(threads / (last_round if place >= len(seeds) - last_round else at_once))
            with errors_about(f"seed {seed}"), taking_warnings(own), ExitStack() as rules:
                if is_in_turn:
                    if maker and at_once > 1:
                        indices, take = settings.indices, made.__setitem__
                        ensemble.run(model, maker(seed), take, indices, share, own.advance, scheduler, extra_bytes)
                    with turn:
                        while not turn.wait_for(lambda: len(reporters) == place, 0.2):
                            progress(0)
                    rules.enter_context(keeping_anew())
                write(seed, own, share, made)
            with turn:
                reporters[seed] = own
                turn.notify_all()
            own.advance(own.work_left)

        try:
            with reporter.progress(f"simulating {len(seeds):,} seeds", work * len(seeds)) as bar:
                run_tasks(lambda *task: context.copy().run(run, *task), range(len(seeds)), at_once, bar)
        finally:
            for seed in filter(reporters.__contains__, seeds):
                for text, level in reporters[seed].said:
                    reporter.say(text, level)
    reporter.result([reporters[seed].value for seed in seeds])
