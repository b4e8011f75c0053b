"""Running the cases of a sweep, on this machine or on a Dask cluster.

Either way a thread hands each case to a worker process of its own, which this module also is.
So a case that crashes takes no other with it. A worker stops, keeping what it has computed,
when its input closes: on an interrupt, or because whoever started it was killed.

The process pools of the standard library and of loky do not fit: one dead worker breaks the whole
pool, and none can ask a running task to stop at its next step.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from typing import Any

from lbmbc.errors import InputError, RunError, warn
from lbmbc.experiment.sweep import Case, Report, run_case

Reports = Generator[tuple[int, Report], None, None]
"""The index and report of each case, as it ends."""

PATIENCE = 60
"""Seconds for which a cluster may be without workers."""

_READY = b"lbmbc worker ready\n"
"""A worker's word that from here on only reports come through the pipe that was its stdout."""


class _Worker:
    def __init__(self, alone: bool) -> None:
        threads = {"OPENBLAS_NUM_THREADS": "1"} | ({} if alone else {"NUMBA_NUM_THREADS": "1"})
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=threads | dict(os.environ),
            start_new_session=True,  # Ctrl-C reaches only the parent, which then stops it
        )
        assert self.process.stdin
        assert self.process.stdout
        self._cases, self._reports, self._ready = self.process.stdin, self.process.stdout, False

    def run(self, case: Case) -> Report:
        try:
            # Skip whatever Python printed as it started: a sitecustomize may.
            self._ready = self._ready or any(line.endswith(_READY) for line in self._reports)
            pickle.dump(case, self._cases)
            self._cases.flush()
            report: Report = pickle.load(self._reports)
        except (EOFError, OSError, ValueError):
            self.stop()
            if (status := self.process.wait()) == 0:
                return Report("pending")
            message = f"Its process died with status {status}. Out of memory?"
            return Report("failed", message=message)
        return report

    def stop(self) -> None:
        with suppress(OSError):
            self._cases.close()


class _Crew:
    """The workers of one sweep on one machine: one for each thread that calls `run`."""

    def __init__(self, alone: bool = False) -> None:
        self._alone, self._stopped, self._lock = alone, False, threading.Lock()
        self._workers: dict[int, _Worker] = {}

    def run(self, case: Case) -> Report:
        thread = threading.get_ident()
        with self._lock:
            if self._stopped:
                return Report("pending")
            if thread not in self._workers or self._workers[thread].process.poll() is not None:
                self._workers[thread] = _Worker(self._alone)
            worker = self._workers[thread]
        return worker.run(case)

    def stop(self) -> None:
        """Returns once every running case has written its rows so far and its checkpoint."""
        with self._lock:
            self._stopped, workers, self._workers = True, list(self._workers.values()), {}
        for worker in workers:
            worker.stop()
        for worker in workers:
            worker.process.wait()


def run_locally(cases: Sequence[Case], jobs: int) -> Reports:
    crew = _Crew(alone=jobs == 1)
    with ThreadPoolExecutor(jobs) as pool:
        try:
            futures = {pool.submit(crew.run, case): k for k, case in enumerate(cases)}
            for future in as_completed(futures):
                yield futures[future], future.result()
        finally:
            crew.stop()


_crews: dict[str, _Crew] = {}
"""In the process of a Dask worker, the crew of each sweep."""


def _run_in_crew(sweep: str, case: Case) -> Report:
    return _crews.setdefault(sweep, _Crew()).run(case)


async def _stop_crew(sweep: str) -> None:
    """Waits in a thread, so that the Dask worker goes on answering its scheduler."""
    import asyncio

    await asyncio.to_thread(_crews.setdefault(sweep, _Crew()).stop)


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
    sweep, ended, futures = uuid.uuid4().hex, queue.Queue[Any](), {}
    with client:
        try:
            for index, case in enumerate(cases):
                placed = case._replace(path=case.path.absolute())
                future = client.submit(_run_in_crew, sweep, placed, pure=False)
                futures[future] = index
                future.add_done_callback(ended.put)
            for _ in cases:
                future = _next_ended(ended, client, address)
                try:
                    report = future.result()
                except Exception as error:  # whatever the cluster reports is this case's failure
                    report = Report("failed", message=f"The cluster reports: {error!r}")
                yield futures[future], report
        finally:
            with suppress(Exception):  # a cluster that is gone needs no stopping
                client.run(_stop_crew, sweep, on_error="ignore")


def _next_ended(ended: queue.Queue[Any], client: Any, address: str) -> Any:
    """The next future to end. Dask itself would wait for workers for ever."""
    deadline = None
    while True:
        future = None
        with suppress(queue.Empty):
            future = ended.get(timeout=1)
        if future is not None and not future.cancelled():
            return future
        try:
            staffed = bool(client.nthreads())
        except Exception:  # Dask has several errors for a closed connection
            raise RunError(f"{address} no longer answers. Rerun with --resume.") from None
        if future is not None:
            return future
        if staffed:
            deadline = None
        elif deadline is None:
            deadline = time.monotonic() + PATIENCE
            warn(f"{address} has no workers. Waiting {PATIENCE} s for one.")
        elif time.monotonic() > deadline:
            raise RunError(
                f"{address} has no workers. Start `dask worker {address}`, and rerun with --resume."
            )


def _serve() -> None:
    """Run the cases that come on stdin, and answer each with its report."""
    reports = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever is printed from now on goes to stderr
    # A thread will wait on the pipe, so it must not stay stdin: Python's shutdown would wait for
    # that thread's lock, and on Windows so would a library that inspects stdin as it loads.
    requests = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    cases: queue.Queue[Case] = queue.Queue()
    closed = threading.Event()

    def listen() -> None:
        with suppress(EOFError, pickle.UnpicklingError), requests:
            while True:
                cases.put(pickle.load(requests))
        closed.set()
        signal.raise_signal(signal.SIGTERM)  # on Windows, os.kill would run no handler

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt, BrokenPipeError), reports:
        reports.write(_READY)
        reports.flush()
        threading.Thread(target=listen, daemon=True).start()
        while not closed.is_set():
            with suppress(queue.Empty):
                pickle.dump(run_case(cases.get(timeout=0.2)), reports)
                reports.flush()
        signal.signal(signal.SIGTERM, signal.SIG_IGN)


if __name__ == "__main__":
    _serve()
