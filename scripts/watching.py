"""The figures of docs/sound.md.

python scripts/watching.py            what statistics and probes add to the cost of a step
python scripts/watching.py RESULT     the forces and the sound in a result of aeolian_tone.yaml
"""

import os
import sys
import tempfile
import time
from pathlib import Path

os.environ["NUMBA_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import h5py
import numpy as np
from scipy.interpolate import RegularGridInterpolator

import lbmbc
from lbmbc.config.loading import Config
from lbmbc.experiment.problem import prepare
from lbmbc.experiment.recorder import Recorder
from lbmbc.experiment.starting import start
from lbmbc.results.shedding import shedding

BOX = {
    "scheme": {"type": "d2q9", "tau": 0.6, "velocity": [0.1, 0], "linearized": False},
    "mesh": {"nodes": [400, 300]},
    "time": {"steps": 100_000},
    "initial": {"rho": "1 + 0.01*exp(-((x - 200)^2 + (y - 150)^2)/400)"},
}
WATCHING = {
    "nothing": {},
    "statistics": {"statistics": {"from": 0}},
    "every: 4": {"statistics": {"from": 0, "every": 4}},
    "1,000 probes": {"probes": {"ring": {"circle": [200, 150], "radius": 120.3, "points": 1000}}},
}
TURNS = 15


def costs(boundary, moments, folder):
    """Processor time over that of a plain run, writing included. The runs take turns."""
    runs = []
    for number, keys in enumerate(WATCHING.values()):
        output = {"every": 100_000, "moments": moments}
        problem = prepare(Config(BOX | keys | {"boundary": boundary, "output": output}))
        file = h5py.File(folder / f"{boundary}{moments}{number}.h5", "w", rdcc_nbytes=0)
        runs.append(Recorder(problem, start(problem, "numba"), file).strides())
    seconds = np.zeros((TURNS, len(runs)))
    for turn, number in np.ndindex(seconds.shape):
        before = time.process_time()
        next(runs[number])
        seconds[turn, number] = time.process_time() - before
    ratios = np.median(seconds[:, 1:] / seconds[:, :1], axis=0)
    return dict(zip([*WATCHING][1:], ratios, strict=True))


def tone(result, diameter=12, speed=0.2 / 3**0.5):
    force = result.forces["cylinder"] / (speed**2 * diameter / 2)
    late = shedding(result.step_times * speed / diameter, force)
    print(f"St {late.frequency:.4f}, Cd {late.mean[0]:.3f}, lift {2**0.5 * late.rms[1]:.3f}")
    rms = RegularGridInterpolator((result.x, result.y), result.rms["rho"].T)
    radii = result.probe_positions["ray"][:, 1]
    for degrees in (45, 60, 90, 100, 120, 135):
        direction = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
        exponent = np.polyfit(np.log(radii), np.log(rms(np.outer(radii, direction))), 1)[0]
        print(f"at {degrees}° the rms falls as r^{exponent:.3f}")
    angles = np.arange(30, 180)
    around = radii[-1] * np.stack([np.cos(np.radians(angles)), np.sin(np.radians(angles))], axis=1)
    print(f"loudest at {angles[rms(around).argmax()]}°")


if __name__ == "__main__":
    if sys.argv[1:]:
        with lbmbc.open_result(sys.argv[1]) as opened:
            tone(opened)
    else:
        with tempfile.TemporaryDirectory() as folder:
            for boundary in ("layer", "periodic"):
                for moments in (["rho"], ["rho", "jx", "jy"], None):
                    found = costs(boundary, moments, Path(folder))
                    cells = ", ".join(f"{name} {ratio - 1:+.0%}" for name, ratio in found.items())
                    print(f"{boundary}, {moments or 'all nine moments'}: {cells}", flush=True)
