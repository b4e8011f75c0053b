"""The rules of Windows, of network shares and of hardened kernels, played by mocks."""

import ctypes
import errno
import os
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from samples import PULSE, fields, start, wait_until

import lbmbc
from lbmbc import files
from lbmbc.results import checkpoint

RUN = ("run", "a.yaml", "-o", "r.h5")


def refuse_renaming(patch, is_held):
    def guarded(rename):
        def call(source, target):
            if is_held(Path(source)) or is_held(Path(target)):
                raise PermissionError(errno.EACCES, "Access is denied")
            return rename(source, target)

        return call

    for name in ("replace", "rename"):
        patch.setattr(os, name, guarded(getattr(os, name)))


@pytest.mark.parametrize("held", ["r.h5", ".r.h5.*.part"])
def test_a_finished_run_that_cannot_take_its_name_is_kept(cli, monkeypatch, held):
    cli(*RUN)
    older = fields("r.h5")
    Path("r.1.h5").write_text("taken")
    with monkeypatch.context() as patch:
        refuse_renaming(patch, lambda path: path.match(held))
        ended = cli(*RUN, initial__u="2*bump(x)")
    (kept,) = {path.name for path in Path().iterdir()} - {"a.yaml", "r.h5", "r.1.h5"}
    assert kept == "r.2.h5" or held != "r.h5"
    assert f"Wrote {kept}" in ended.stdout
    assert f"is kept as {kept}" in ended.stderr
    np.testing.assert_array_equal(fields("r.h5"), older)
    Path(kept).replace("r.h5")
    np.testing.assert_array_equal(fields("r.h5"), 2 * older)


def test_an_export_that_cannot_take_its_name_says_what_to_close(cli, monkeypatch):
    with monkeypatch.context() as patch:
        refuse_renaming(patch, lambda path: path.name == "k.csv")
        assert "Close any program" in cli("coefficients", "a.yaml", "-o", "k.csv", status=1).stderr
    assert [path.name for path in Path().iterdir()] == ["a.yaml"]
    cli("coefficients", "a.yaml", "-o", "k.csv")


def test_a_path_that_the_stdio_driver_cannot_open(cli, monkeypatch):
    class File(h5py.File):
        def __init__(self, name, *arguments, driver=None, **options):
            if driver == "stdio" and not str(name).isascii():
                raise OSError("unable to open file")
            super().__init__(name, *arguments, driver=driver, **options)

    cli(*RUN)
    Path("écoulement.h5").write_bytes(Path("r.h5").read_bytes())
    monkeypatch.setattr(h5py, "File", File)
    monkeypatch.setattr(files, "sys", type("sys", (), {"platform": "win32"}))
    np.testing.assert_array_equal(fields("écoulement.h5"), fields("r.h5"))


def test_a_locked_file_is_written_only_through_the_descriptor_that_locked_it(cli, monkeypatch):
    holders, path_open = [], Path.open

    def guarded(path, *arguments, **options):
        if any(not file.closed and Path(file.name) == path for file in holders):
            raise PermissionError(errno.EACCES, "Permission denied")
        return path_open(path, *arguments, **options)

    monkeypatch.setattr(checkpoint, "try_lock", lambda file: not holders.append(file))
    monkeypatch.setattr(Path, "open", guarded)
    assert "Warning" not in cli(*RUN, "--checkpoint=0", time__steps=4).stderr
    assert holders


WINDOWS = """\
import os, stat, sys

os.kill = lambda pid, number: os._exit(number)  # no handler runs


def hang_if_stdin_is_a_pipe(event, arguments):
    if event == "open" and str(arguments[0]).endswith(".part") and "-P" in sys.orig_argv:
        assert not stat.S_ISFIFO(os.fstat(0).st_mode), "a library that loads now would hang"


sys.addaudithook(hang_if_stdin_is_a_pipe)
"""


def test_a_worker_stops_in_order_without_signals_from_outside(cli, monkeypatch):
    Path("site").mkdir()
    Path("site/sitecustomize.py").write_text(WINDOWS)
    monkeypatch.setenv("PYTHONPATH", str(Path("site").absolute()), prepend=os.pathsep)
    endless = "output: {every: 1e6}\nsweep: {time.steps: [1e9], boundary: [periodic]}"
    Path("s.yaml").write_text(PULSE + endless)
    process = start("run", "s.yaml", "-o", "s", "--backend=numpy")
    drafts = lambda: [path for path in Path().glob("s/.*.h5.*.part") if path.stat().st_size]  # noqa: E731
    wait_until(lambda: process.poll() is not None or drafts())
    process.kill()
    assert "Traceback" not in process.communicate()[1]
    (stopped,) = Path("s").glob("*.interrupted.h5")
    with lbmbc.open_result(stopped) as result:
        assert result.status == "interrupted"


PR_SET_MDWE, PR_GET_MDWE = 65, 66
"""Linux, from 6.3 on, lets a process forbid itself to make memory executable."""


def test_without_executable_memory_a_run_goes_on_with_numpy(cli):
    if sys.platform != "linux" or ctypes.CDLL(None).prctl(PR_GET_MDWE, 0, 0, 0, 0) < 0:
        pytest.skip("this kernel cannot forbid it")
    script = f"import ctypes; ctypes.CDLL(None).prctl({PR_SET_MDWE}, 1, 0, 0, 0)\n"
    script += "from lbmbc.cli import main; main()"
    long = [*RUN, "--set=time.steps=30000", "--set=boundary=periodic"]
    for backend, status, advice in [("auto", 0, "goes on with"), ("numba", 2, "Use the")]:
        command = [sys.executable, "-c", script, *long, f"--backend={backend}"]
        ended = subprocess.run(command, capture_output=True, text=True)
        assert ended.returncode == status
        assert "forbids executable memory" in ended.stderr
        assert f"{advice} numpy" in ended.stderr
