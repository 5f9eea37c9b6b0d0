"""MODFLOW's free-format arrays: the top layer first, and in each layer the north row first.

MODFLOW allows nothing before the values and stops reading after them, so the grid is described in comments at the end.
"""

from typing import BinaryIO

import numpy as np

from ...errors import MpsError
from ...grid import number_text, shape_of, size_of
from .. import no_data, numbers
from ..dataset import Dataset, ReadOptions
from ..facts import facts_in, facts_text, stored_geometry, with_facts
from ..source import PathLike

MARK = b"# MODFLOW array: "


def write(file: BinaryIO, dataset: Dataset) -> None:
    values, ((x, y, z), (dx, dy, dz)) = dataset.arrays[0], dataset.geometry
    nx, ny, nz = size = size_of(values.shape)
    blank = no_data.free_code(values, 0) if (values != values).any() else None
    numbers.write_rows(file, list(values.reshape(nz, ny, nx)[::-1, ::-1].reshape(-1, nx).T), " ", str(blank))
    dis = {"NLAY": nz, "NROW": ny, "NCOL": nx, "DELR": dx, "DELC": dy, "XORIGIN": x, "YORIGIN": y, "TOP": z + nz * dz}
    described = ", ".join(f"{key} {number_text(value)}" for key, value in dis.items())
    described += f", layers {number_text(dz)} thick" + f", {blank} in missing cells" * (blank is not None)
    missing = [blank] * (blank is not None)
    facts = facts_text(dataset, name=dataset.names[0], size=size, missing=missing, **dataset.geometry._asdict())
    file.write(MARK + f"{described}\n# {facts}\n".encode())


def read(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    end = data.rindex(MARK)
    facts = facts_in(data[end:])
    geometry = stored_geometry(facts.get("origin"), facts.get("cell_size"))
    try:
        (nx, ny, nz), blank = map(int, facts["size"]), list(map(float, facts.get("missing", ())))
    except (KeyError, TypeError, ValueError, OverflowError):
        geometry = None
    if geometry is None:
        raise MpsError("is a MODFLOW array whose last line, which describes its grid, is damaged")
    values = numbers.parse(data[:end], 0, numbers.Dialect(""))[0]
    if min(nx, ny, nz) < 1 or nx * ny * nz != len(values):
        raise MpsError(f"its last line promises {nx}x{ny}x{nz} cells, but the file has {len(values):,} values")
    cells = np.ascontiguousarray(values.reshape(nz, ny, nx)[::-1, ::-1]).reshape(shape_of((nx, ny, nz)))
    name = str(facts.get("name", "value"))
    return with_facts(Dataset("modflow", "grid", [name], [cells], geometry, no_data=blank, is_oriented=True), facts)
