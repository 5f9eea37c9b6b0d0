"""Under `ulimit -v` or `-d`, turns a library that does not fit into the usual out-of-memory error.

NumPy and SciPy each bring an OpenBLAS, which maps one buffer as it loads and another at its first product. If that
fails it ends the process, or tries for ever, deaf to signals. So the room is checked just before each is mapped.
"""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from .. import memory

_BUFFER = 35 << 20
_THREAD = 41 << 20  # a buffer and a stack for each further thread of OpenBLAS
# The modules that load an OpenBLAS, with the library's name and what it maps by then (measured with the wheels).
_LOADERS = {"numpy": ("NumPy", 82 << 20), "scipy.special": ("SciPy", 68 << 20), "scipy.linalg": ("SciPy", 68 << 20)}
_MULTIPLYING = ("scipy.linalg", "matplotlib", "mps_cli.texture")  # these multiply NumPy's matrices
_SCIPY_BLAS = "scipy.linalg._fblas"
_NEARLY_FULL = 16 << 20


class _Guard:
    """Sees each import before it happens, and finds no module itself."""

    def __init__(self) -> None:
        self._done: set[str] = set()

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name in _LOADERS:
            library, size = _LOADERS[name]
            self._is_due(f"loading {library}", size + _THREAD * (_blas_threads() - 1))
        # A buffer that is mapped now is kept, and serves the products that come when memory is short.
        if name in _MULTIPLYING:
            import numpy as np

            if self._is_due("NumPy's linear algebra", _BUFFER):
                np.linalg.inv(np.eye(2))
        blas = sys.modules.get(_SCIPY_BLAS)
        if blas is not None and hasattr(blas, "dsyrk") and self._is_due("SciPy's linear algebra", _BUFFER):
            blas.dsyrk(1.0, [[1.0] * 128] * 128)

    def _is_due(self, step: str, size: int) -> bool:
        """Whether this is the step's first time. It then needs `size` bytes."""
        if step in self._done:
            return False
        if (room := memory.address_room()) < size:
            raise MemoryError(
                f"{step} needs about {memory.describe(size)}, but ulimit leaves {memory.describe(room)}; raise it"
            )
        self._done.add(step)
        return True


def _blas_threads() -> int:
    asked, cores = os.environ.get("OPENBLAS_NUM_THREADS", ""), os.cpu_count() or 1
    return min(int(asked) or cores, cores) if asked.isdecimal() else cores


def _is_lack_of_memory(error: BaseException | None) -> bool:
    """The loader and the libraries each have their own way to say so."""
    return error is not None and (
        isinstance(error, MemoryError)
        or getattr(error, "errno", None) == errno.ENOMEM
        or any(words in str(error) for words in ("failed to map segment", "cannot map zero-fill", "annot allocate"))
        or _is_lack_of_memory(error.__cause__ or error.__context__)
    )


@contextmanager
def within_address_limit() -> Iterator[None]:
    """For a whole command. Without a limit it does nothing."""
    if memory.address_room() == float("inf"):
        yield
        return
    sys.meta_path.insert(0, guard := _Guard())
    try:
        yield
    except Exception as error:
        if not _is_lack_of_memory(error) and memory.address_room() > _NEARLY_FULL:
            raise
        detail = str(error) if isinstance(error, MemoryError) else ""
        print(f"Error: out of memory ({detail or 'ulimit leaves too little; raise it'})", file=sys.stderr)
        sys.exit(2)
    finally:
        sys.meta_path.remove(guard)
