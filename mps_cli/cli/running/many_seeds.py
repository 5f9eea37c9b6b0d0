"""`--seeds`: one model's runs for many seeds, each as if `--seed` had asked for it."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import copy_context
from typing import Any

from ... import memory
from ...ensemble import Costs
from ...errors import MpsError, errors_about, note, quoted
from ...formats.keeping import keeping_anew
from ...formats.parameters import kinds
from ...parallel import Progress, run_tasks, thread_count
from ..reporting import Reporter, taking_warnings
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
    write: Callable[[int, Reporter, int], None],
    seeds: Sequence[int],
    settings: RunSettings,
    model: Costs,
    extra_bytes: int,
    reporter: Reporter,
) -> None:
    """Call `write(seed, reporter, threads)` for each seed: side by side, unless the runs would meet on the disk."""
    threads, count = thread_count(settings.threads), settings.realizations
    size, work = model.sample_bytes + extra_bytes, model.work * count
    is_in_turn, reporters = _share_a_path(settings), dict[int, _SeedReporter]()
    with ExitStack() as stack:
        if settings.scheduler:
            from ... import cluster

            workers = min(threads, count * (1 if is_in_turn else len(seeds)))
            slots = stack.enter_context(cluster.keeping_model(model, settings.scheduler, workers, size))
            at_once = min(2 * math.ceil(slots / count), _MOST_ON_A_CLUSTER)  # some write files while others wait
        else:
            at_once = threads
        at_once = 1 if is_in_turn else min(at_once, len(seeds))
        if not settings.scheduler and not memory.fits(min(threads, count * at_once) * size):
            at_once = 1  # each run then makes as many realizations at a time as fit
        # The seeds of a last round that is not full share all threads too.
        last = set(seeds[len(seeds) - len(seeds) % at_once :])
        context = copy_context()

        def run(seed: int, progress: Progress) -> None:
            own = _SeedReporter(reporter, progress, work)
            with errors_about(f"seed {seed}"), taking_warnings(own), ExitStack() as rules:
                if is_in_turn:
                    rules.enter_context(keeping_anew())
                write(seed, own, math.ceil(threads / (len(last) if seed in last else at_once)))
            reporters[seed] = own
            own.advance(own.work_left)

        try:
            with reporter.progress(f"simulating {len(seeds):,} seeds", work * len(seeds)) as bar:
                run_tasks(lambda *task: context.copy().run(run, *task), seeds, at_once, bar)
        finally:
            for seed in filter(reporters.__contains__, seeds):
                for text, level in reporters[seed].said:
                    reporter.say(text, level)
    reporter.result([reporters[seed].value for seed in seeds])
