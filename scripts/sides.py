"""What `reflect` and `analyze` say of a side, beside what runs show.

python scripts/sides.py packets                      wave packets at each kind of side of D2Q9
python scripts/sides.py verdicts [PAIRS STEPS SEED]  long runs of random 1D schemes and rules
"""

import json
import sys
import tempfile
import warnings
from collections import Counter
from itertools import count, islice
from pathlib import Path

import numpy as np
from click.testing import CliRunner

import lbmbc
from lbmbc.cli import main

PERIODS = {0: 3, 35: 25, 60: 17}
"""For each angle, the nodes along the side. A wavelength is then about 15 nodes."""

DEPTH = 20  # at which the echo is read, clear of the modes that cling to the side


def command(config, *arguments):
    """The JSON that a command prints for this config."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "case.yaml"
        path.write_text(json.dumps(config))
        words = [arguments[0], str(path), "--json", *map(str, arguments[1:])]
        return json.loads(CliRunner().invoke(main, words, catch_exceptions=False).stdout)


def measured(sides, angle):
    """For each side, the reflection that the command gives, and that of a packet."""
    period, radians = PERIODS[angle], np.radians(angle)
    k = 2 * np.pi / period / np.sin(radians) if angle else 0.43
    kx, ky = k * np.cos(radians), k * np.sin(radians)
    scheme = lbmbc.make_scheme("d2q9", tau=0.52)
    step = np.exp(-1j * scheme.velocities @ [kx, ky])[:, None] * scheme.collision
    roots = np.linalg.eigvals(step)
    frequency = -np.angle(roots[np.abs(roots - np.exp(-1j * k / np.sqrt(3))).argmin()])
    packet = f"exp(-((x - 80)/25)^2)*cos({kx}*x + {ky}*y)"
    speeds = {"rho": 1, "jx": np.cos(radians) / np.sqrt(3), "jy": np.sin(radians) / np.sqrt(3)}
    config = {
        "scheme": {"type": "d2q9", "tau": 0.52},
        "mesh": {"nodes": [160, period]},
        "time": {"steps": round(500 / np.cos(radians))},
        "initial": {name: f"{speed}*{packet}" for name, speed in speeds.items()},
        "output": {"every": 1, "moments": ["rho"]},
    }

    def with_side(side):
        ends = {"left": "transparent", "bottom": "periodic", "top": "periodic"}
        return config | {"boundary": ends | {"right": side}}

    def amplitudes(side):
        """Of the packet's own frequency and wavenumber, at DEPTH and at the last node."""
        with lbmbc.run(with_side(side), backend="numpy") as result:
            rho = result["rho"][:][..., [-1 - DEPTH, -1]]
        phases = np.subtract.outer(frequency * np.arange(len(rho)), ky * np.arange(period))
        return np.tensordot(np.exp(1j * phases), rho, 2)

    inner, last = amplitudes("unbounded")
    for side in sides:
        echo = abs(amplitudes(side)[0] - inner) * abs(inner / last)  # undo the way back's damping
        options = "--boundary", json.dumps(side), "--frequency", frequency, "--angle", angle
        yield command(with_side(side), "reflect", *options)[0]["reflection"], echo / abs(last)


def packets():
    sides = ["transparent", "layer", "sponge", "characteristic", "extrapolation", "dirichlet"]
    sides += ["bounce_back", "wall", "slip", {"type": "sponge", "width": 8}]
    sides += [{"type": "custom", "entering": {"all": "past(f(i, -1))/2 + f(i, 0, 1)/2"}}]
    for angle in PERIODS:
        for side, (computed, found) in zip(sides, measured(sides, angle), strict=True):
            print(f"{angle:3}°  reflect {computed:.2e}  packet {found:.2e}  {side}")


def random_scheme(rng):
    courant = round(rng.uniform(0.1, 0.9) * rng.choice([-1, 1]), 2)
    rates = [round(rng.uniform(0.5, 1.99), 2) for _ in range(4)]
    omega = rng.choice([rates[0], 1, 2], p=[0.65, 0.1, 0.25])
    spread, speed = rng.uniform(0.2, 0.8), rng.choice([1, 2])
    moments = np.array([1, courant, courant**2 + spread, courant**3 + 3 * courant * spread, 0])
    moments[4] = courant**4 + 6 * courant**2 * spread + 3 * spread**2
    powers = range(1, 2 * speed + 1)
    return rng.choice(
        [
            {"type": "d1q2", "omega": omega, "courant": courant},
            {"type": "d1q3", "courant": courant / 2},
            {
                "type": "d1q3_shallow_water",
                "omega": rates[0],
                "velocity": courant / 4,
                "height": 1,
                "gravity": 0.3,
            },
            {
                "type": "custom",
                "velocities": list(range(-speed, speed + 1)),
                "moments": {"u": "1"} | {f"m{k}": f"cx^{k}" for k in powers},
                "equilibrium": {f"m{k}": f"{moments[k]}*u" for k in powers},
                "relaxation": {f"m{k}": rates[k - 1] for k in powers},
            },
        ],
        p=[0.4, 0.15, 0.2, 0.25],
    )


def random_terms(rng, scheme, i):
    """(weight, population, depth, steps ago) for the entering population i."""
    opposite = int(np.flatnonzero(scheme.velocities[:, 0] == -scheme.velocities[i, 0])[0])
    classical = [
        *([(w, i, d, 0) for d, w in enumerate(ws)] for ws in ([0], [1], [2, -1], [3, -3, 1])),
        *([(sign, opposite, 0, 0)] for sign in (1, -1)),
        [(1, i, 0, 1)],
    ]
    if rng.random() < 0.5:
        return classical[rng.integers(len(classical))]
    places = rng.integers([scheme.q, 3, 2], size=(rng.integers(1, 4), 3)).tolist()
    return [(round(rng.normal(0, 0.8), 2), *place) for place in places]


def pairs(first=0):
    """Each has a stable scheme, and a rule for the left side."""
    for seed in count(first):
        rng = np.random.default_rng(seed)
        spec = random_scheme(rng)
        try:
            scheme = lbmbc.make_scheme(**spec)
        except lbmbc.InputError:
            continue
        entering = np.flatnonzero(scheme.velocities[:, 0] > 0).tolist()
        yield seed, spec, scheme, {i: random_terms(rng, scheme, i) for i in entering}


def verdict(spec, rule):
    texts = {
        i: " + ".join(f"{w}*past(f({j}, {depth}), {lag})" for w, j, depth, lag in terms)
        for i, terms in rule.items()
    }
    boundary = {"left": {"type": "custom", "entering": texts}, "right": "transparent"}
    config = {"scheme": spec, "mesh": {"nodes": [10]}, "time": {"steps": 1}, "boundary": boundary}
    return command(config, "analyze")["sides"]["left"]


def long_run(scheme, rule, steps):
    """How the ℓ² norm of noise grows on a plain half-line, and its power of n at the end."""
    speeds, collision = scheme.velocities[:, 0], scheme.collision
    f, norms, recent = np.zeros((scheme.q, speeds.max() * (steps + 1) + 12)), [], []
    f[:, :8] = np.random.default_rng(0).normal(size=(scheme.q, 8))
    for step in range(steps):
        reach = 10 + speeds.max() * step
        after = collision @ f[:, : reach + 2]
        recent = [after, recent[0] if recent else after]
        for i, speed in enumerate(speeds):
            f[i, max(speed, 0) : reach] = after[i, max(-speed, 0) : reach - speed]
        for i, terms in rule.items():
            f[i, : speeds[i]] = sum(w * recent[lag][j, depth] for w, j, depth, lag in terms)
        f[0, reach - 2 :] += 1e-100  # or the front would turn subnormal, and slow
        norms.append(np.linalg.norm(after) + 1e-60)
        if norms[-1] > 1e40:
            return "exponential", np.inf
    early, late = np.diff(np.log2([max(norms[steps // k // 2 : steps // k]) for k in (4, 2, 1)]))
    return None if late < 0.2 else "exponential" if late > 1.7 * max(
        early, 0
    ) else "algebraic", late


def verdicts(total=200, steps=3000, first=0):
    tally, schemes = Counter(), Counter()
    for seed, spec, scheme, rule in islice(pairs(first), total):
        said, (seen, power) = verdict(spec, rule), long_run(scheme, rule, steps)
        tally[said["growth"], seen] += 1
        schemes[scheme.name, scheme.q] += 1
        if said["growth"] != seen:
            print(f"{seed}: {spec}\n  {rule}\n  {said['reason']}; the run: {seen}, n^{power:.2f}")
    print("(verdict, run):", dict(tally), "\nschemes:", dict(schemes))


if __name__ == "__main__":
    warnings.simplefilter("ignore", lbmbc.AccuracyWarning)
    {"packets": packets, "verdicts": verdicts}[sys.argv[1]](*map(int, sys.argv[2:]))
