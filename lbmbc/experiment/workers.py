"""Running the cases of a sweep, on this machine or on a Dask cluster.

Either way a thread hands each case to a worker process of its own, which this module also is.
So a case that crashes takes no other with it. A worker stops, keeping what it has computed,
when its input closes: on an interrupt, or because whoever started it was killed.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress

from lbmbc.errors import InputError, RunError
from lbmbc.experiment.sweep import Case, Report, run_case

Reports = Generator[tuple[int, Report], None, None]
"""The index and report of each case, as it ends."""

_workers: dict[int, subprocess.Popen[bytes]] = {}  # by thread


def _delegate(case: Case, alone: bool = False) -> Report:
    thread = threading.get_ident()
    if thread not in _workers:
        threads = {"OPENBLAS_NUM_THREADS": "1"} | ({} if alone else {"NUMBA_NUM_THREADS": "1"})
        _workers[thread] = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=threads | dict(os.environ),
            start_new_session=True,
        )
    worker = _workers[thread]
    assert worker.stdin
    assert worker.stdout
    try:
        pickle.dump(case, worker.stdin)
        worker.stdin.flush()
        report: Report = pickle.load(worker.stdout)
    except (EOFError, OSError, ValueError):
        if (status := _workers.pop(thread).wait()) == 0:
            return Report("interrupted")
        return Report("failed", message=f"Its process died with status {status}. Out of memory?")
    return report


def _close_inputs() -> None:
    for worker in list(_workers.values()):
        assert worker.stdin
        with suppress(OSError):
            worker.stdin.close()


def run_locally(cases: Sequence[Case], jobs: int) -> Reports:
    pool = ThreadPoolExecutor(jobs)
    try:
        futures = {pool.submit(_delegate, case, jobs == 1): k for k, case in enumerate(cases)}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        _close_inputs()
        pool.shutdown()
        _close_inputs()  # of any worker that was only just starting
        while _workers:
            _workers.popitem()[1].wait()


def run_on_cluster(cases: Sequence[Case], address: str) -> Reports:
    """The Dask workers must have lbmbc and see the same files."""
    try:
        import distributed
    except ImportError:
        reason = "needs Dask. Install lbmbc with its `cluster` extra, or use --jobs."
        raise InputError(reason, where="--scheduler") from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        reason = "does not answer. Start `dask scheduler`, and give the address that it prints."
        raise InputError(reason, where=f"--scheduler {address}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise RunError(f"{address} has no workers. Start `dask worker {address}`.") from None
        placed = (case._replace(path=case.path.absolute()) for case in cases)
        futures = {client.submit(_delegate, c, pure=False): k for k, c in enumerate(placed)}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                report = future.result()
            except Exception as error:  # whatever the cluster reports is this case's failure
                report = Report("failed", message=f"The cluster reports: {error!r}")
            yield futures[future], report


def _serve() -> None:
    cases: queue.Queue[Case] = queue.Queue()

    def listen() -> None:
        # Not sys.stdin, whose lock a waiting thread would hold while Python shuts down.
        with suppress(EOFError, pickle.UnpicklingError), os.fdopen(os.dup(0), "rb") as requests:
            while True:
                cases.put(pickle.load(requests))
        closed.set()
        os.kill(os.getpid(), signal.SIGTERM)

    closed = threading.Event()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt, BrokenPipeError), os.fdopen(os.dup(1), "wb") as reports:
        threading.Thread(target=listen, daemon=True).start()
        while not closed.is_set():
            with suppress(queue.Empty):
                pickle.dump(run_case(cases.get(timeout=0.2)), reports)
                reports.flush()
        signal.signal(signal.SIGTERM, signal.SIG_IGN)


if __name__ == "__main__":
    _serve()
