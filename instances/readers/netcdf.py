"""A NetCDF file that a windIO plant includes, in the form that the same data have in YAML."""

from pathlib import Path
from typing import Any

import numpy as np

from wflo.instances.readers.text import MAX_TABLE_MB, quoted, read_bytes
from wflo.models.errors import InputError

MAX_VALUES = 10_000_000


def read_netcdf(path: Path) -> dict[str, Any]:
    """Each variable as ``{data, dims}``, or as text if it is a single number."""
    data = read_bytes(path, MAX_TABLE_MB)
    try:
        import netCDF4
    except ImportError:
        raise InputError(
            f"{path}: NetCDF needs the netCDF4 package; install it, or give the data as YAML"
        ) from None
    try:
        with netCDF4.Dataset("included.nc", memory=data) as dataset:
            if sum(variable.size for variable in dataset.variables.values()) > MAX_VALUES:
                raise ValueError(f"more than {MAX_VALUES:,} values")
            return {name: _plain(variable) for name, variable in dataset.variables.items()}
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{path}: cannot be read as NetCDF: {quoted(error)}") from None


def _plain(variable: Any) -> Any:
    if not np.issubdtype(variable.dtype, np.number):
        return []
    values = np.ma.filled(variable[...].astype(float), np.nan)
    dims = list(variable.dimensions)
    return {"data": values.tolist(), "dims": dims} if dims else repr(float(values))
