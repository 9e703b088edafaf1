"""A NetCDF file, in the form that the same data have in windIO's YAML."""

from pathlib import Path
from typing import Any

import numpy as np

from wflo.instances.readers.text import MAX_MAP_MB, checked_size, quoted
from wflo.models.errors import InputError, extra

MAX_VALUES = 50_000_000


def read_netcdf(path: Path) -> dict[str, Any]:
    """Each variable as ``{data, dims, units}``, or as text if it is a single number."""
    checked_size(path, MAX_MAP_MB)
    try:
        import netCDF4
    except ImportError:
        raise InputError(f"{path}: NetCDF needs netCDF4, from {extra('netcdf')}") from None
    try:
        with netCDF4.Dataset(path.resolve()) as dataset:
            if sum(variable.size for variable in dataset.variables.values()) > MAX_VALUES:
                raise ValueError(f"more than {MAX_VALUES:,} values")
            return {name: _plain(variable) for name, variable in dataset.variables.items()}
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{path}: cannot be read as NetCDF: {quoted(error)}") from None


def _plain(variable: Any) -> Any:
    if not np.issubdtype(variable.dtype, np.number):
        return []
    values = variable[...]
    values = np.ma.filled(
        values.astype(np.result_type(values.dtype, np.float32), copy=False), np.nan
    )
    dims = list(variable.dimensions)
    unit = str(getattr(variable, "units", ""))
    return {"data": values, "dims": dims, "units": unit} if dims else repr(float(values))
