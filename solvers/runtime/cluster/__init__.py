"""Spreading a run over a Dask cluster."""

from wflo.solvers.runtime.cluster.connection import check_scheduler
from wflo.solvers.runtime.cluster.starts import improve_on_cluster
from wflo.solvers.runtime.cluster.tree import search_on_cluster

__all__ = ["check_scheduler", "improve_on_cluster", "search_on_cluster"]
