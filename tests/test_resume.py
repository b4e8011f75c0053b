"""A run that is stopped and resumed equals an unbroken one, bit for bit."""

import errno
import os
import random
import signal
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
from samples import PULSE, start, wait_until

import lbmbc
from lbmbc.experiment import recorder as recording
from lbmbc.results import checkpoint
from lbmbc.solver.simulation import Simulation

FLOW = """\
scheme: {type: d2q9, omega: 1.6, velocity: [0.05, 0], linearized: false}
mesh: {nodes: [20, 14]}
time: {steps: 150}
obstacles: {cylinder: "hypot(x - 8, y - 6.2) - 2.5"}
sources: {rho: "1e-4*sin(t/5)*exp(-((x - 14)^2 + (y - 7)^2))"}
probes: {wake: [13.5, 6]}
boundary: {type: layer, width: 8}
output: {every: 7}
"""
CHECKPOINT, ROWS = Path("r.h5.checkpoint"), Path("r.h5.checkpoint-rows")
RUN = ("run", "a.yaml", "-o", "r.h5")
KILLS = 12 if os.environ.get("LBMBC_FULL_SIZE") else 1


def contents(path):
    """The bytes of every array in a result."""
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        return {n: file[n][()].tobytes() for n in names if isinstance(file[n], h5py.Dataset)}


def folder():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.fixture
def interrupt(cli, monkeypatch):
    """Runs in strides of 5 steps, and presses Ctrl-C once it has come as far as `step`."""

    def run(step, *arguments, **overrides):
        strides = recording.Recorder.strides

        def until_ctrl_c(self):
            for done in strides(self):
                if done >= step:
                    signal.raise_signal(signal.SIGINT)
                yield done

        with monkeypatch.context() as patch:
            patch.setattr(recording.Recorder, "strides", until_ctrl_c)
            patch.setattr(Simulation, "stride", 5)
            return cli(*RUN, *arguments, status=130, **overrides)

    return run


@pytest.mark.parametrize("backend", ["numpy", "numba"])
@pytest.mark.parametrize("boundary", ["transparent", "{type: layer, width: 8}"])
def test_a_flow_killed_at_random_times(cli, boundary, backend):
    """With a checkpoint after every row, most of the time goes to writing them."""
    Path("a.yaml").write_text(FLOW)
    options = [f"--backend={backend}", f"--set=boundary={boundary}", "--set=output.every=1"]
    cli("run", "a.yaml", "-o", "whole.h5", *options)
    delays = random.Random(boundary + backend)
    for _ in range(KILLS):
        process = start(*RUN, *options, "--resume", "--checkpoint=0")
        wait_until(CHECKPOINT.exists)
        time.sleep(delays.uniform(0, 0.3))
        process.kill()
        process.communicate()
        assert "Resuming from" in cli(*RUN, *options, "--resume").stderr
        assert contents("r.h5") == contents("whole.h5")
        assert {"forces/cylinder", "probes/wake/jy", "solid"} < set(contents("r.h5"))
        assert sorted(folder()) == ["a.yaml", "r.h5", "whole.h5"]


@pytest.mark.parametrize(
    ("config", "overrides"),
    [
        (PULSE, {"output__every": 7}),
        (PULSE, {"boundary__memory": "exponentials", "boundary__left__inflow__u": "sin(t)^2"}),
        (FLOW, {}),
    ],
    ids=["pulse", "inflow", "flow"],
)
def test_ctrl_c_twice_and_on_the_backend_that_it_started_on(cli, interrupt, config, overrides):
    Path("a.yaml").write_text(config)
    cli("run", "a.yaml", "-o", "whole.h5", "--backend=numpy", **overrides)
    first = interrupt(19, "--resume", "--backend=numpy", **overrides)
    assert "Starting afresh" in first.stderr
    assert "Add --resume" in first.stdout
    assert "at step 19 of" in interrupt(70, "--resume", **overrides).stderr
    assert "goes on with numpy" in cli(*RUN, "--resume", "--backend=numba", **overrides).stderr
    assert contents("r.h5") == contents("whole.h5")
    assert sorted(folder()) == ["a.yaml", "r.h5", "whole.h5"]


def test_a_checkpoint_that_was_cut_short_leaves_the_last_one_whole(cli, interrupt, monkeypatch):
    """The new rows are on disk by the time that the state fails."""

    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    cli("run", "a.yaml", "-o", "whole.h5")
    interrupt(20)
    with monkeypatch.context() as patch:
        patch.setattr(np, "savez", full)
        assert "could not be written: No space left" in interrupt(50, "--resume").stderr
    assert "at step 20 of" in interrupt(80, "--resume").stderr
    with lbmbc.run("a.yaml", output="r.h5", resume=True) as result:
        assert result.status == "complete"
    assert contents("r.h5") == contents("whole.h5")


def test_each_row_is_copied_once(interrupt, monkeypatch):
    copied, pieces = [], checkpoint.Checkpoint._new_pieces

    def counted(self, series):
        for piece in pieces(self, series):
            copied.append(len(piece))
            yield piece

    monkeypatch.setattr(checkpoint.Checkpoint, "_new_pieces", counted)
    interrupt(40, "--checkpoint=0")
    assert sum(copied) == ROWS.stat().st_size < 1.1 * 41 * 8 * (2 * 59 + 1)


def flip(path, share):
    data = bytearray(path.read_bytes())
    data[int(share * len(data))] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda: Path("a.yaml").write_text(PULSE.replace("1.5", "1.6")), "another config"),
        (lambda: CHECKPOINT.write_bytes(CHECKPOINT.read_bytes()[:900]), "is damaged"),
        (lambda: CHECKPOINT.write_bytes(b""), "is damaged"),
        (lambda: flip(CHECKPOINT, 0.5), "is damaged"),
        (lambda: flip(ROWS, 0.5), "damaged other half, r.h5.checkpoint-rows"),
        (lambda: ROWS.write_bytes(ROWS.read_bytes()[:-1]), "damaged other half"),
        (ROWS.unlink, "lacks its other half"),
    ],
)
def test_a_foreign_or_damaged_checkpoint_is_refused_and_kept(cli, interrupt, damage, message):
    cli(*RUN)
    interrupt(20)
    damage()
    before = folder()
    error = cli(*RUN, "--resume", status=2).stderr
    assert "r.h5.checkpoint: " in error
    assert message in error
    assert folder() == before
    assert "will replace the checkpoint" in cli(*RUN).stderr
    assert not list(Path().glob("*checkpoint*"))


def test_forgetting_resume_loses_nothing_if_the_run_is_stopped_again(interrupt):
    interrupt(60)
    assert "add --resume" in interrupt(10).stderr
    assert "at step 60 of" in interrupt(70, "--resume").stderr


def test_a_checkpoint_in_use_is_left_alone(cli, interrupt, monkeypatch):
    monkeypatch.setattr(checkpoint, "_LOCK_PATIENCE", 0)
    interrupt(20)
    before = CHECKPOINT.read_bytes(), ROWS.read_bytes()
    with ROWS.open("rb") as held:
        assert checkpoint.try_lock(held)
        assert "in use by another run" in cli(*RUN, "--resume", status=2).stderr
        assert "another run" in cli(*RUN, "--checkpoint=0").stderr
    assert (CHECKPOINT.read_bytes(), ROWS.read_bytes()) == before


def test_a_sweep_resumes_its_unfinished_cases(cli):
    Path("s.yaml").write_text(f"{PULSE}output: {{every: 1}}\nsweep: {{time.steps: [9, 3000, 8]}}")
    cli("run", "s.yaml", "-o", "whole", "--jobs=1")
    process = start("run", "s.yaml", "-o", "s", "--jobs=1", "--checkpoint=0")
    wait_until(Path("s/time.steps=3000.h5.checkpoint").exists)
    process.terminate()
    process.communicate()
    ended = cli("run", "s.yaml", "-o", "s", "--jobs=1", "--resume")
    assert "1 of 3 cases in s have a checkpoint" in ended.stderr
    assert (ended.stdout.count("skipped"), "Warning" in ended.stderr) == (1, False)
    assert sorted(os.listdir("s")) == sorted(os.listdir("whole"))  # noqa: PTH208
    for path in Path("whole").glob("*.h5"):
        assert contents(Path("s", path.name)) == contents(path)


def test_options_that_cannot_be_met(cli):
    for seconds in ("-1", "nan"):
        assert "0 or more" in cli(*RUN, f"--checkpoint={seconds}", status=2).stderr
    with pytest.raises(lbmbc.InputError, match="needs the `output`"):
        lbmbc.run("a.yaml", resume=True)
    assert "lbmbc export" in cli("run", "a.yaml", "-o", "s.xdmf", status=2).stderr
    assert sorted(folder()) == ["a.yaml"]
