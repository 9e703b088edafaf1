"""Wind farm layout optimisation with proven bounds.

The names in ``__all__`` are public and are kept in every later release. Everything else may change.
"""

from importlib import import_module
from pathlib import Path
from typing import Any

__version__ = "0.1.0"

# In a checkout without symbolic links, models/, solvers/ and instances/ stand beside this folder.
_HERE = Path(__file__).resolve().parent
if not (_HERE / "models").is_dir():
    __path__.append(str(_HERE.parent))

# Imported on first use, so that the command line starts without NumPy.
_HOMES = {
    "Area": "wflo.models.area",
    "Cables": "wflo.models.economics.prices",
    "Circle": "wflo.models.area",
    "Constraints": "wflo.models.constraints",
    "Curve": "wflo.models.curve",
    "Depth": "wflo.models.economics.depth",
    "Economics": "wflo.models.economics.prices",
    "Ellipse": "wflo.models.rules.spacing",
    "Evaluation": "wflo.models.evaluation",
    "Foundation": "wflo.models.economics.prices",
    "InputError": "wflo.models.errors",
    "Layout": "wflo.models.layout",
    "Noise": "wflo.models.rules.noise",
    "Objective": "wflo.models.economics.objective",
    "Owner": "wflo.models.site",
    "Parcel": "wflo.models.area",
    "Polygon": "wflo.models.area",
    "Problem": "wflo.models.problem",
    "Result": "wflo.solvers.runtime.result",
    "Site": "wflo.models.site",
    "Sizing": "wflo.models.turbine",
    "Turbine": "wflo.models.turbine",
    "Wake": "wflo.models.wakes.wake",
    "Wind": "wflo.models.wind",
    "WindMap": "wflo.models.wind_map",
    "Zone": "wflo.models.constraints",
    "cpsat_model": "wflo.solvers.exact.milp.tightening",
    "evaluate": "wflo.models.evaluation",
    "load": "wflo.instances.loading",
    "load_layout": "wflo.instances.loading",
    "pareto_front": "wflo.studies.pareto.study",
    "plan_stages": "wflo.studies.stages.plan",
    "pyomo_model": "wflo.solvers.exact.milp.tightening",
    "resume": "wflo.solvers.runtime.checkpoint.resume",
    "solve": "wflo.solvers.solve",
    "solve_pyomo": "wflo.solvers.exact.milp.user_model",
    "study_counts": "wflo.studies.counts.study",
    "study_owners": "wflo.studies.owners.study",
    "verify_folder": "wflo.verify.folder",
    "write_layout": "wflo.instances.writers.layout",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'wflo' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
