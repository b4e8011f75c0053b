"""Flows that are cut short by a layer. Each function returns what is compared with a larger box."""

from pathlib import Path

import numpy as np

import lbmbc

CONFIGS = Path(__file__).resolve().parents[2] / "configs"


def layer(width=None):
    return {"type": "layer", "width": width} if width else "layer"


def run(config, changes=None):
    """A shipped config by its name, or a mapping. The run must complete."""
    path = CONFIGS / f"{config}.yaml" if isinstance(config, str) else config
    result = lbmbc.run(path, changes)
    assert result.status == "complete", result.fault
    return result


def fields(result, box=()):
    """The stored moments (moment, t, [y,] x) in a part of the domain."""
    return np.array([result[name][:][..., *box] for name in result.moments])


def vortex(boundary, angle=0, omega=1.9):
    """Over its swirl."""
    changes = {"boundary": boundary, "define.angle": angle, "scheme.omega": omega}
    return fields(run("flows/vortex", changes | {"time.steps": 1000})) / 0.03


def slot_jet(boundary, scale=1, steps=10_000):
    """The momentum over the slot's top speed, on 96 × 48 nodes of a box `scale` times as large."""
    inlet = {"type": "wall", "velocity": ["min(1, t/500)*max(0, 0.1*(1 - (y/4)^2))", 0]}
    config = {
        "scheme": {"type": "d2q9", "omega": 1.85, "linearized": False},
        "mesh": {"nodes": [96 * scale, 48 * scale], "origin": [0.5, 0.5 - 24 * scale]},
        "time": {"steps": steps},
        "boundary": {"left": inlet} | dict.fromkeys(("right", "bottom", "top"), boundary),
        "output": {"every": 500, "moments": ["jx", "jy"]},
    }
    return fields(run(config), (slice(24 * (scale - 1), 24 * (scale + 1)), slice(96))) / 0.1


def round_jet(scale=1, reynolds=50, steps=3000, length=32, half=12):
    """The momentum over the nozzle's top speed, in D3Q19 on 2·`half` nodes across."""
    inlet = {"type": "wall", "velocity": ["min(1, t/200)*max(0, 0.1 - (y^2 + z^2)/160)", 0, 0]}
    across, edge = 2 * half * scale, 0.5 - half * scale
    config = {
        "scheme": {"type": "d3q19", "tau": 0.5 + 1.2 / reynolds, "linearized": False},
        "mesh": {"nodes": [length * scale, across, across], "origin": [0.5, edge, edge]},
        "time": {"steps": steps},
        "boundary": {"left": inlet}
        | dict.fromkeys(("right", "bottom", "top", "back", "front"), "layer"),
        "output": {"every": 250, "moments": ["jx", "jy", "jz"]},
    }
    middle = slice(half * (scale - 1), half * (scale + 1))
    return fields(run(config), (middle, middle, slice(length))) / 0.1


def bickley(speeds):
    """The top speed u and the half-width b of the jet u·sech²(y/b) with this top and this momentum.

    In Bickley's solution, u·b² grows along the jet as 6νx.
    """
    top = speeds.max()
    return top, 3 / 4 * (speeds.clip(0) ** 2).sum() / top**2


def mixing_layer(boundary, scale=1):
    """Over the mean speed. The inflow stays where it is, and the other three sides move away."""
    sides = {"left": "layer"} | dict.fromkeys(("right", "bottom", "top"), boundary)
    mesh = {"nodes": [160 * scale, 64 * scale], "origin": [0, 0.5 - 32 * scale]}
    result = run("flows/mixing_layer", {"mesh": mesh, "boundary": sides})
    return fields(result, (slice(32 * (scale - 1), 32 * (scale + 1)), slice(160))) / 0.1


def cylinder(boundary, **box):
    """Cd, St and rms Cl at Re = 100, over the last whole periods."""
    changes = {f"define.{key}": value for key, value in box.items()}
    force = run("cylinder", changes | {"boundary": boundary}).forces["cylinder"][-7000:] / 0.1
    return _shedding(force, 200)


def _shedding(force, passage):
    """From Cd and Cl (steps, 2), and the steps in which the stream passes the body."""
    drag, lift = ((force[1:] + force[:-1]) / 2).T
    lift = lift - lift.mean()
    up = np.flatnonzero((lift[:-1] < 0) & (lift[1:] >= 0))
    times, whole = up + lift[up] / (lift[up] - lift[up + 1]), slice(up[0], up[-1])
    return np.array([drag[whole].mean(), passage / np.diff(times).mean(), lift[whole].std()])


def tone(boundary, nodes):
    """The rms density 10 diameters from a cylinder at Re = 150, 30° to 165° off its wake."""
    config = {
        "define": {"U": "0.2/sqrt(3)"},
        "scheme": {"type": "d2q9", "tau": "0.5 + U/5", "velocity": ["U", 0], "linearized": False},
        "mesh": {"nodes": [nodes] * 2, "origin": 0.5 - nodes / 2},
        "time": {"steps": 8400},
        "initial": {"jy": "U/2*exp(-((x - 15)^2 + y^2)/100)"},
        "obstacles": {"cylinder": "hypot(x, y) - 5"},
        "probes": {"far": {"circle": [0, 0], "radius": 100, "points": 24}},
        "boundary": boundary,
        "output": {"every": 8400, "moments": ["rho"]},
    }
    heard = run(config).probes["far"]["rho"][-2850:][:, 2:12]
    time = np.linspace(-1, 1, len(heard))
    return (heard - np.vander(time, 3) @ np.polyfit(time, heard, 2)).std(axis=0)


def turek(length):
    """The largest Cd, and St, of Schäfer and Turek's case 2D-2 in so many diameters."""
    inlet = {"type": "wall", "velocity": ["0.3*y*(82 - y)/82^2", 0]}
    config = {
        "scheme": {"type": "d2q9", "tau": 0.53, "linearized": False},
        "mesh": {"nodes": [20 * length, 82], "origin": 0.5},
        "time": {"steps": 40_000},
        "obstacles": {"cylinder": "hypot(x - 40, y - 40) - 10"},
        "boundary": {"left": inlet, "right": "layer", "bottom": "wall", "top": "wall"},
        "output": {"every": 40_000, "moments": ["rho"]},
    }
    force = run(config).forces["cylinder"][-7000:] / 0.025
    return np.array([(force[1:, 0] + force[:-1, 0]).max() / 2, _shedding(force, 400)[1]])


def plate(length, at, height=60, steps=20_000):
    """The momentum next to a flat plate that starts at x = 50, which goes as its skin friction."""
    wall = {"type": "wall", "velocity": ["0.1*(x < 50)", 0]}
    config = {
        "scheme": {"type": "d2q9", "tau": 0.53, "velocity": [0.1, 0], "linearized": False},
        "mesh": {"nodes": [length, height], "origin": 0.5},
        "time": {"steps": steps},
        "boundary": {"left": "layer", "right": "layer", "top": "layer", "bottom": wall},
        "output": {"every": steps, "moments": ["jx"]},
    }
    return run(config)["jx"][-1, 0, at]


SHEARED = {
    "Poiseuille flow": ("0.1*(1 - (y/20)^2)", 40),
    "Mixing layer": ("0.1 + 0.05*tanh(y/4)", 48),
    "Jet": ("0.1*sech(y/5)^2", 48),
    "A pipe's open end": ("0", 48),
}
"""The momentum outside, and the nodes across."""


def _second_difference(formula):
    above, below = (formula.replace("y", f"(y {sign} 1)") for sign in "+-")
    return f"(({above}) - 2*({formula}) + ({below}))"


def weak_wave(flow, kind, boundary, steps=1000, size=1e-7, *, kept=True):
    """What a weak pulse or vortex changes in a sheared flow, over its size.

    If `kept`, a body force keeps the flow as it is in the domain. That force is the lattice's
    friction with the other sign, which near ω = 2 is ν·(Δ − Δ²/4) of the profile.
    """
    profile, height = SHEARED[flow]
    curvature = _second_difference(profile)
    force = f"(1/1.9 - 1/2)/3*({_second_difference(curvature)}/4 - {curvature})"
    sides = dict.fromkeys(("left", "right", "bottom", "top"), boundary)
    config = {
        "scheme": {"type": "d2q9", "omega": 1.9, "linearized": False},
        "mesh": {"nodes": [48, height], "origin": [-23.5, 0.5 - height / 2]},
        "time": {"steps": steps},
        "outside": {"jx": profile},
        "sources": {"jx": force} if kept else None,
        "boundary": sides | ({"bottom": "wall", "top": "wall"} if "Poiseuille" in flow else {}),
        "output": {"every": 40, "moments": ["rho", "jx", "jy"]},
    }
    if profile == "0":
        config |= {"obstacles": {"pipe": "max(x, abs(abs(y) - 9.5) - 0.6)"}, "sources": None}
    bell = f"{size}*exp(-((x + 6)^2 + (y - 2)^2)/16)"
    swirl = {"jx": f"{profile} - (y - 2)/2*{bell}", "jy": f"(x + 6)/2*{bell}"}
    disturbed = run(config | {"initial": {"rho": f"1 + {bell}"} if kind == "pulse" else swirl})
    calm = run(config | {"initial": {"rho": f"1 + 1e-9*{bell}"}})
    return (fields(disturbed) - fields(calm)) / size


def random_flow(seed, steps):
    """A jet, a pair of vortices or a wake, aimed anywhere, in still or moving fluid."""
    rng = np.random.default_rng(seed)
    kind, angle, heading = seed % 3, *rng.uniform(0, 2 * np.pi, 2)
    speed = rng.uniform(0.05, 0.12) if kind == 2 else rng.choice([0, rng.uniform(0.002, 0.05)])
    along, across = (f"({np.cos(a)}*x + {np.sin(a)}*y)" for a in (angle, angle + np.pi / 2))
    radius = rng.uniform(5, 9)
    config = {
        "scheme": {
            "type": "d2q9",
            "tau": 0.5 + 10 ** rng.uniform(-2.1, -1.2),
            "velocity": [speed * np.cos(heading), speed * np.sin(heading)],
            "linearized": False,
        },
        "mesh": {"nodes": [48, 48], "origin": -23.5},
        "time": {"steps": steps},
        "boundary": "layer",
        "output": {"every": steps, "moments": ["jx", "jy"]},
    }
    bell, way = f"exp(-(x^2 + y^2)/{radius}^2)", {"jx": np.cos(angle), "jy": np.sin(angle)}
    if kind == 0:
        push = rng.uniform(3e-5, 3e-4)
        return config | {"sources": {name: f"{push * c}*{bell}" for name, c in way.items()}}
    if kind == 2:
        return config | {"obstacles": {"body": f"hypot({along}, 1.2*{across}) - {radius}"}}
    size, turned = rng.uniform(0.04, 0.12), {"jx": -way["jy"], "jy": way["jx"]}
    pair = {
        name: f"{stream} + {size}*{bell}*({way[name]}*(1 - 2*({across}/{radius})^2)"
        f" + {turned[name]}*2*{along}*{across}/{radius}^2)"
        for name, stream in zip(way, config["scheme"]["velocity"], strict=True)
    }
    return config | {"initial": pair}


def round_pipe(radius, length, steps, rows=40):
    """At the outlet: the density's excess at some times, and the last profile less the parabola."""
    sides = dict.fromkeys(("bottom", "top", "back", "front"), "wall")
    inlet = {"type": "wall", "velocity": [0.02, 0, 0]}
    result = run(
        {
            "scheme": {"type": "d3q19", "tau": 0.8, "linearized": False},
            "mesh": {"nodes": [length, 14, 14], "origin": [0, -6.5, -6.5]},
            "time": {"steps": steps},
            "obstacles": {"pipe": f"{radius} - hypot(y, z)"},
            "boundary": sides | {"left": inlet, "right": "layer"},
            "output": {"every": steps // rows},
        }
    )
    fluid = ~result.solid[..., -1]
    momentum, density = result["jx"][-1, ..., -1][fluid], result["rho"][1:, ..., -1][:, fluid]
    shape = (1 - (result.y**2 + result.z[:, None] ** 2) / radius**2)[fluid]
    return density - 1, momentum / momentum.sum() * shape.sum() - shape


def _duct(tau, nodes, steps, **sides):
    return {
        "scheme": {"type": "d2q9", "tau": tau, "linearized": False},
        "mesh": {"nodes": nodes},
        "time": {"steps": steps},
        "boundary": {"left": "layer", "right": "layer", "bottom": "wall", "top": "wall"} | sides,
    }


def swinging_force():
    """The largest error against periodic ends, at a Womersley number of 5.5."""
    keys = {"sources": {"jx": "1e-4*sin(t/100)"}, "output": {"every": 100}}
    ours, truth = (
        run(_duct(0.6, [30, 20], 12_000, left=ends, right=ends) | keys)["jx"][-40:]
        for ends in ("layer", "periodic")
    )
    return np.abs(ours - truth).max() / np.abs(truth).max()


def tone_of_a_varying_rate():
    """The loudest tone of a period under 64 steps, in dB over the inlet's own."""
    inlet = {"type": "wall", "velocity": ["0.03*(1 + 0.5*sin(2*pi*t/1600))", 0]}
    config = _duct(0.55, [60, 12], 12_800, left=inlet) | {"probes": {"p": [50, 5.5]}}
    heard = run(config).probes["p"]["rho"][-6400:]
    spectrum = np.abs(np.fft.rfft((heard - heard.mean()) * np.hanning(len(heard))))
    return 20 * np.log10(spectrum[100:].max() / spectrum[4])
