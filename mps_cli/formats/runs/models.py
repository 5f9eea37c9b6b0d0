"""Saved models: one versioned format for every method, which holds nothing but JSON and arrays of numbers."""

import json
import zipfile
from collections.abc import Mapping
from importlib import import_module
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from ... import __version__
from ...errors import MpsError, errors_about
from ...grid import Array
from ...simulators import SIMULATORS
from ..atomic import replacing
from ..grids.arrays import MODEL_HEADER, load_archive
from ..source import PathLike, read_bytes

FORMAT_VERSION = 1
_CLASSES = {each.method: each.saved_model for each in SIMULATORS.values() if each.saved_model}


class Learned(Protocol):
    """What a method has learned from its training images, apart from any output size or data."""

    kind: ClassVar[str]

    def to_arrays(self) -> tuple[Mapping[str, Any], Mapping[str, Array]]:
        """Plain values for JSON, and arrays."""

    @classmethod
    def from_arrays(cls, facts: Mapping[str, Any], arrays: Mapping[str, Array]) -> Self:
        """The reverse. It checks all that a kernel will trust, since the file may be damaged."""


def save_model(path: PathLike, model: Learned) -> None:
    """Write what a method has learned. The same model always gives the same bytes.

    Args:
        path: The file, which is a zip archive of JSON and NumPy arrays whatever its name.
        model: An `AnnealModel`, `SuperdimModel` or `TextureModel`, such as a simulator's `learned`.

    Example:
        >>> from mps_cli import Texture, generate, load_model, save_model
        >>> save_model("layers.model", Texture(generate("texture", (48, 48)), method="fourier").learned)
        >>> load_model("layers.model").shape
        (48, 48)
    """
    if getattr(model, "kind", None) not in _CLASSES:
        raise MpsError(f"a {type(model).__name__} cannot be saved; these can: {', '.join(_CLASSES.values())}")
    facts, arrays = model.to_arrays()
    header = {"format_version": FORMAT_VERSION, "version": __version__, "kind": model.kind, "facts": facts}
    text = np.frombuffer(json.dumps(header, allow_nan=False).encode(), np.uint8)
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, array in {MODEL_HEADER: text, **arrays}.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def load_model(path: PathLike, kind: str | None = None) -> Any:
    """Read a model that `save_model` or `--save-model` wrote, in this release or an earlier one.

    Nothing is unpickled, so the file cannot run code.

    Args:
        path: The file.
        kind: "anneal", "superdim" or "texture", to refuse a model of another method. By default any is read.

    Returns:
        An `AnnealModel`, `SuperdimModel` or `TextureModel`, which its simulator takes in place of an image.

    Example:
        >>> from mps_cli import Texture, TextureModel, generate, load_model, save_model
        >>> save_model("layers.model", TextureModel(generate("texture", (48, 48)), filter_shape=(4, 4), refine=False))
        >>> Texture(load_model("layers.model", "texture"), (30, 70)).sample(seed=1).shape
        (30, 70)
    """
    with errors_about(path):
        data = read_bytes(path)
        arrays = load_archive(data) if data.startswith(b"PK") else {}
        if MODEL_HEADER not in arrays:
            raise MpsError("is not a saved model; `save_model` writes one")
        try:
            header = json.loads(arrays.pop(MODEL_HEADER).tobytes())
            if header["format_version"] > FORMAT_VERSION or header["kind"] not in _CLASSES:
                raise MpsError(f"was saved by mps {header['version']} in a newer format; upgrade mps to read it")
            if kind not in (None, header["kind"]):
                raise MpsError(f"is a model for `mps {header['kind']}`, not for `mps {kind}`")
            return getattr(import_module("mps_cli"), _CLASSES[header["kind"]]).from_arrays(header["facts"], arrays)
        except MpsError:
            raise
        except (LookupError, TypeError, ValueError, RecursionError) as error:
            raise MpsError(f"is a damaged model ({type(error).__name__}: {error})") from None
