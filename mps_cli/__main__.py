"""Entry points: `mps`, and the commands that stand in for MPSlib's programs."""

import gc
import os
import sys


def main(arguments: list[str] | None = None, role: str | None = None) -> None:
    # Our own threads do the work. A BLAS pool would only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Users call mps in shell loops. Collecting the imported modules, early on and at exit, is a tenth of a run.
    gc.set_threshold(100_000)
    from .cli import cli, streams
    from .cli.address_limit import within_address_limit

    streams.make_patient()
    try:
        with within_address_limit():
            cli.main(arguments, "mps", obj=role)
    except SystemExit as end:
        if end.code in (0, 1) and (failure := streams.take_failure()):
            print(f"Error: {failure}", file=sys.stderr)
            sys.exit(2)
        raise
    finally:
        gc.freeze()


def _stand_in(command: str, default_file: str) -> None:
    main([command, *(sys.argv[1:] or [default_file])], "drop-in")


def snesim_tree() -> None:
    _stand_in("snesim-tree", "mps_snesim.txt")


def snesim_list() -> None:
    _stand_in("snesim-list", "mps_snesim.txt")


def genesim() -> None:
    _stand_in("genesim", "mps_genesim.txt")


if __name__ == "__main__":
    main()
