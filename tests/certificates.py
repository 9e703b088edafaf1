"""Folders with certificates, and ways to change what they hold."""

import json
from contextlib import closing

import numpy as np

from wflo.solvers.exact.certificate.keeping import CERTIFICATE_FILE, certify, write_certificate
from wflo.solvers.runtime.checkpoint.format import problem_text
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.run import Run
from wflo.verify.archive import Archive
from wflo.verify.choices import Choices
from wflo.verify.folder import verify_folder
from wflo.verify.losses import Losses


def written(run, folder):
    """A folder with the problem and the certificate of a run that has a witness."""
    write_certificate(run, folder)
    (folder / "problem.json").write_text(problem_text(run.problem))
    return folder


def assert_verifies(run, folder):
    verdict = verify_folder(written(run, folder))
    assert verdict.verified, verdict
    assert verdict.infeasible == run.infeasible
    if not run.infeasible:
        assert np.isclose(verdict.verified_bound, run.progress().bound, rtol=2e-7, atol=0)
    return verdict


def arrays_in(folder):
    """The certificate's arrays, with the header as a dictionary."""
    with np.load(folder / CERTIFICATE_FILE) as file:
        return {**file, "header": json.loads(file["header"].item())}


def rewrite(folder, arrays):
    np.savez(folder / CERTIFICATE_FILE, **{**arrays, "header": json.dumps(arrays["header"])})
    return folder


def certified_run(tables, **options):
    """A run with a witness."""
    run = Run(tables.problem, Options(**{"threads": 1, **options}))
    run.adopt(tables)
    certify(run)
    return run


def checker_for(tables, folder, **changes):
    """The checker's `Losses` for the classes of some tables."""
    rewrite(written(certified_run(tables), folder), arrays_in(folder) | changes)
    with closing(Archive(folder / CERTIFICATE_FILE)) as archive:
        return Losses(Choices(tables.problem, archive), archive)
