"""The layer's largest error against the unbounded lattice, beside that of a tuned sponge.

python scripts/layer/accuracy.py linear    D2Q9 on 48 × 48 nodes, by width
python scripts/layer/accuracy.py 3d        D3Q19 on 20³ nodes
python scripts/layer/accuracy.py tolerance the widths that `tolerance` gives, and their errors
"""

import math
import sys

import numpy as np
from cases import LINEAR, Case, pulse_3d

from lbmbc.boundaries.kinds import make_side
from lbmbc.experiment.tuning import Settings, tune
from lbmbc.lattice.faces import side_names
from lbmbc.solver.tolerance import width_for


def row(name: str, case: Case, widths: tuple[int, ...], rival_width: int) -> None:
    truth = case.run(make_side("unbounded"))

    def error(settings: Settings, _: float = math.inf) -> float:
        options = {key: value for key, value in settings.items() if key != "type"}
        largest = np.abs(case.run(make_side(settings["type"], **options)) - truth).max()
        return float(np.nan_to_num(largest, nan=math.inf))

    contestants = {f"layer {width}": {"type": "layer", "width": width} for width in widths}
    contestants[f"sponge {rival_width}"] = tune({"type": "sponge", "width": rival_width}, error)
    print(name, *(f"{k} {error(v):.1e}" for k, v in contestants.items()), sep=" | ", flush=True)


def linear() -> None:
    for name, case in LINEAR.items():
        row(name, case, (12, 24, 40, 100), 40)


def three_dimensions() -> None:
    for flow in (0, 0, 0), (0.1, 0, 0):
        row(f"flow {flow}", pulse_3d(1.9, flow), (12, 16), 12)


def tolerance() -> None:
    """The worse of a pulse and a vortex, also at just under three quarters of the width."""
    cases = LINEAR["pulse in flow"], LINEAR["vortex"]
    truths = [case.run(make_side("unbounded")) for case in cases]
    sides = dict.fromkeys(side_names(2), make_side("layer"))

    def error(width: int) -> str:
        runs = [case.run(make_side("layer", width=width)) for case in cases]
        return f"width {width} {np.abs(np.subtract(runs, truths)).max():.1e}"

    for allowed in 1e-3, 1e-5, 1e-7, 1e-10:
        width = width_for(cases[0].scheme, allowed, (48, 48), cases[0].steps, sides, sides)
        print(allowed, error(width), error(math.ceil(0.75 * width) - 1), sep=" | ", flush=True)


if __name__ == "__main__":
    {"linear": linear, "3d": three_dimensions, "tolerance": tolerance}[sys.argv[1]]()
