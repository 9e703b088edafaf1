"""Spreading a run over a Dask cluster."""
