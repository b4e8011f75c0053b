"""Results that hold given fields, for the tests of pictures and of export."""

import h5py
import numpy as np

import lbmbc
from lbmbc.results.result import Physics
from lbmbc.results.writer import Header, Writer


def flow(path, axes, fields, t=(0.0,), *, forces=None, probes=None, steps=(), **header):
    """`fields` is (t, moment, [z,] [y,] x), with the moments rho, jx, …, about a flow of 0.1."""
    names = ["rho", *(f"j{axis}" for axis in axes)]
    state = dict.fromkeys(names, 0.0) | {"rho": 1.0, "jx": 0.1}
    defaults = {
        "name": "flow",
        "config": "",
        "overrides": {},
        "fingerprint": "",
        "reference": state,
        "stored": names,
        "physics": Physics(2.0, state, "rho", names[1:]),
        "obstacles": list(forces or ()),
        "probes": {name: [0] * len(axes) for name in probes or ()},
    }
    with h5py.File(path, "w") as file:
        writer = Writer(file, Header(axes=axes, rows=len(t), **defaults | header))
        for time, moments in zip(t, fields, strict=True):
            writer.append(time, np.asarray(moments))
        heard = dict(zip(names, np.transpose([*probes.values()]), strict=True)) if probes else {}
        writer.append_readings(np.asarray(steps), forces or {}, heard)
        writer.finish("complete")
    return lbmbc.open_result(path)
