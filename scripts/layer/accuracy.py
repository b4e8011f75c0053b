"""The layer's largest error against the unbounded lattice, beside that of a tuned sponge.

python scripts/layer/accuracy.py linear    D2Q9 on 48 × 48 nodes, by width
python scripts/layer/accuracy.py 3d        D3Q19 on 20³ nodes
"""

import math
import sys

import numpy as np
from cases import LINEAR, Case, pulse_3d

from lbmbc.boundaries.kinds import make_side
from lbmbc.experiment.tuning import Settings, tune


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


if __name__ == "__main__":
    {"linear": linear, "3d": three_dimensions}[sys.argv[1]]()
