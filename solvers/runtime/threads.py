"""Running one job per thread."""

from collections.abc import Callable, Sequence
from threading import Thread

from wflo.solvers.runtime.run import Run, Stopped


def together(run: Run, jobs: Sequence[Callable[[], object]]) -> None:
    """Run the jobs at once and wait for all. A failure stops the run and is raised again here."""
    failures: list[BaseException] = []

    def guarded(job: Callable[[], object]) -> None:
        try:
            job()
        except Stopped:
            pass
        except BaseException as failure:
            failures.append(failure)
            run.stop("error")

    others = [Thread(target=guarded, args=(job,), daemon=True) for job in jobs[1:]]
    for thread in others:
        thread.start()
    for job in jobs[:1]:
        guarded(job)
    for thread in others:
        thread.join()
    if failures:
        raise failures[0]
