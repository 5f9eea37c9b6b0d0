"""Jobs so small that start-up is most of their time: one run beside MPSlib's, and loops over seeds."""

import re
import shutil
import sys
from pathlib import Path

from .harness import MPS, ROOT, process, processes, table, verdict
from .peer import PROGRAMS
from .snesim import COMMANDS, PEERS, snesim_file

_LOOP = 'last=$1; shift; for ((seed = 1; seed <= last; seed++)); do "$@" --seed $seed || exit; done'


def manual_example(folder: Path) -> Path:
    """The settings of the example in MPSlib's manual, with its preview and its data files that do not exist."""
    params = snesim_file(folder, ROOT / "TI/mps_ti.dat", (100, 100, 1), (5, 5, 1), 2, -1, 1)
    text = params.read_text().replace("# none", "# absent.dat")
    params.write_text(re.sub(r"(?m)^(Debug.*# )-1$", r"\g<1>1", text))
    return params


def start_up(folder: Path) -> None:
    params = manual_example(folder)
    peers = processes([[PROGRAMS / program, params] for program in PEERS], folder, 3)
    commands = [[MPS, command, params, "--seed", 0, "-o", "ours"] for command in COMMANDS]
    bare, *ours = processes([[sys.executable, "-c", "import numpy, click"], *commands], folder, 15)
    rows = [[f"MPSlib's `{name}`", f"{run.seconds:.3f} s", "", "", ""] for name, run in zip(PEERS, peers, strict=True)]
    rows.append(["`import numpy, click`", f"{bare.seconds:.3f} s", "", "", ""])
    for command, run in zip(COMMANDS, ours, strict=True):
        ratio, gain = run.seconds / bare.seconds, min(peers).seconds / run.seconds
        rows.append(
            [f"`{command}`", f"{run.seconds:.3f} s", f"{gain:.1f}×", f"{ratio:.2f}×", verdict(ratio <= 2, "2×")]
        )
    table(["Process", "Time", "Speed-up over the faster of MPSlib's", "Time over the imports'", "Target"], rows)


def seeds(folder: Path) -> None:
    """Each command starts with an empty folder, and `--seeds` must leave the very files of the loop."""

    def timed(command: list[object]) -> tuple[float, dict[Path, bytes]]:
        for name in ("peer", "output"):
            shutil.rmtree(folder / name, ignore_errors=True)
        seconds = process(command, folder).seconds
        return seconds, {path: path.read_bytes() for path in folder.glob("*/seed_*/*")}

    shutil.copytree(ROOT / "TI", folder / "TI")
    example, rows = shutil.copy(ROOT / "params/snesim.txt", folder), []
    for name, job, count, must in (
        ("The example of MPSlib's manual", [manual_example(folder)], 100, 10),
        ("`params/snesim.txt -n 1`", [example, "-n", 1], 100, 10),
        ("`params/snesim.txt`, 20 realizations", [example], 20, 0),
    ):
        command = [MPS, "snesim-tree", *job, "--threads"]
        loop, expected = timed(["bash", "-c", _LOOP, "loop", count, *command, 1])
        (one, found), (two, _) = (timed([*command, threads, "--seeds", f"1-{count}"]) for threads in (1, 2))
        if len(found) < 2 * count or found != expected:
            raise RuntimeError(f"--seeds and the loop left different files for {name}")
        target = verdict(loop / one >= must, f"{must}×") if must else ""
        rows.append([name, count, f"{loop:.1f} s", f"{one:.2f} s", f"{loop / one:.1f}×", f"{two:.2f} s", target])
    table(["Job", "Seeds", "Loop over `--seed`", "`--seeds`", "Speed-up", "`--seeds`, two threads", "Target"], rows)


SPEED = {"start-up": start_up, "seeds": seeds}
