"""Run the shipped flows, and print the Markdown tables of docs/flows.md."""

import argparse
import math
import sys
import time
from pathlib import Path

import plain
import sound
import viscous
import yaml

import lbmbc

CONFIGS = Path(__file__).resolve().parents[2] / "configs"

BOXES = {
    "8 × 4": {},
    "4.5 × 3": {"length": 4.5, "height": 3, "ahead": 1.5},
}
"""Around the cylinder, in diameters."""

RIVALS = {
    "sponge": ("strength", (0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1)),
    "characteristic": ("sigma", (0, 0.03, 0.1, 0.25, 1)),
}
"""The option by which each is tuned, and the values that are tried."""

RIVAL_TIME = "200*D/U"
"""Twice the shipped run, since the mean pressure settles slowly with `characteristic`."""


def run(name, overrides=None, **define):
    """The result of a shipped config with these definitions changed, and all its definitions."""
    path = CONFIGS / f"{name}.yaml"
    changes = {f"define.{key}": value for key, value in define.items()}
    result = lbmbc.run(path, changes | (overrides or {}))
    return result, yaml.safe_load(path.read_text("utf-8"))["define"] | define


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def header(*titles):
    print()
    row(*titles)
    print("|---" * len(titles) + "|")


def against(value, target, digits):
    if math.isnan(value):
        return "none"
    return f"{value:.{digits}f} ({value / target - 1:+.1%})".replace("-", "−")


def body(name, overrides=None, **define):
    """The wake of a body, or None if the run blew up."""
    result, names = run(name, overrides, **define)
    return viscous.wake(result, names["U"], names["D"]) if result.status == "complete" else None


def cylinder_row(box, label, wake):
    if wake is None:
        return row(box, label, *["blows up"] * 3)
    cells = map(against, wake[:3], viscous.UNBOUNDED_CYLINDER[:3], (3, 4, 3))
    return row(box, label if wake.settled else f"{label} (unsettled)", *cells)


def miss(wake):
    """The larger relative error of Cd and St."""
    if wake is None or math.isnan(wake.strouhal):
        return math.inf
    truth = viscous.UNBOUNDED_CYLINDER
    return max(abs(wake.drag / truth.drag - 1), abs(wake.strouhal / truth.strouhal - 1))


def cylinder():
    header("Box", "Boundary", "Cd", "St", "rms Cl")
    for box, define in BOXES.items():
        cylinder_row(box, "`layer`", body("cylinder", **define))
    cylinder_row("16 × 10", "`layer`", body("cylinder", length=16, height=10, ahead=5))
    cylinder_row("8 × 4", "`layer`, D = 40", body("cylinder", D=40))
    cylinder_row("8 × 4", "`layer`, U = 0.05", body("cylinder", U=0.05))
    cylinder_row("8 × 4", "`layer`, 500 D/U", body("cylinder", {"time.final": "500*D/U"}))


def stronger_wakes():
    header("Re", "4.5 × 3", "16 × 10")
    for reynolds in (200, 500, 1000):
        boxes = BOXES["4.5 × 3"], {"length": 16, "height": 10, "ahead": 5}
        wakes = [body("cylinder", Re=reynolds, **box) for box in boxes]
        row(reynolds, *(f"{w.drag:.3f}, {w.strouhal:.4f}" if w else "blows up" for w in wakes))


def rivals():
    header("Box", "Boundary", "Cd", "St", "rms Cl")
    for box, define in BOXES.items():
        for kind, (option, values) in RIVALS.items():
            wakes = {}
            for value in values:
                boundary = {"type": kind, option: value}
                overrides = {"boundary": boundary, "time.final": RIVAL_TIME}
                wakes[value] = body("cylinder", overrides, **define)
                print(box, boundary, wakes[value], file=sys.stderr)
            best = min(wakes, key=lambda value: miss(wakes[value]))
            cylinder_row(box, f"`{kind}`, {option} {best}", wakes[best])


def sphere():
    header("Nodes across", "Cd")
    for diameter in (12, 16):
        wake = body("flows/sphere", D=diameter)
        row(diameter, against(wake.drag, viscous.schiller_naumann(100), 3) if wake else "blows up")


def convergence(label, name, meshes, error, overrides=None, **define):
    errors = []
    for count in meshes:
        result, names = run(f"flows/{name}", overrides, N=count, **define)
        errors.append(error(result, names["U"]))
    order = math.log(errors[-2] / errors[-1], meshes[-1] / meshes[-2])
    listed = ", ".join(f"{each:.1e}".replace("e-0", "e-") for each in errors)
    row(label, ", ".join(map(str, meshes)), listed, f"{order:.2f}")


def waves():
    header("Case", "N", "Error", "Order")
    convergence("Source at rest", "source", (20, 40, 80), sound.source_error, U=0)
    convergence("Source in a flow", "source", (20, 40, 80), sound.source_error)
    convergence("Pulse in a flow", "pulse", (3, 6, 12), sound.pulse_error)
    convergence("Spherical wave in a flow", "spherical_wave", (4, 6, 8), sound.pulse_error)


def scattering():
    header("Fields", "Force")
    result, names = run("flows/scattering")
    tau = yaml.safe_load(result.config)["scheme"]["tau"]
    row(*(f"{error:.0e}" for error in plain.scattering_errors(result, names["D"] / 2, tau)))


def channels():
    header("Driven by", "Error")
    for label, name in (("A body force", "force"), ("An inlet", "inlet")):
        result, names = run(f"flows/poiseuille_{name}")
        row(label, f"{viscous.parabola_error(result, names['U']):.2%}")


SECTIONS = {
    section.__name__: section
    for section in (cylinder, rivals, stronger_wakes, sphere, waves, scattering, channels)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of: {', '.join(SECTIONS)} (default: all)")
    names = parser.parse_args().sections or list(SECTIONS)
    if unknown := [name for name in names if name not in SECTIONS]:
        parser.error(f"no section is called {unknown[0]}. Choose from: {', '.join(SECTIONS)}.")
    for name in names:
        started = time.process_time()
        SECTIONS[name]()
        print(f"\n{name}: {time.process_time() - started:.0f} s of CPU.")


if __name__ == "__main__":
    main()
