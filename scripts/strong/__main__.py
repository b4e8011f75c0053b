"""Print the figures of docs/layer.md and docs/outside.md. Name sections, or none for all."""

import sys
import warnings

import cut
import numpy as np
from matplotlib.figure import Figure

import lbmbc
from lbmbc.config.loading import Config
from lbmbc.experiment.problem import prepare
from lbmbc.experiment.starting import start

WIDTHS, WIDE = (24, 40, 64), cut.layer(80)


def row(label, cells):
    print(f"| {label} | {' | '.join(cells)} |", flush=True)


def tiny(difference):
    return f"{np.abs(difference).max():.1e}".replace("e-0", "e-")


def percent(ratio):
    return f"{np.abs(ratio - 1).max():.2%}"


def flows():
    for label, case, truth in (
        ("Vortex", cut.vortex, cut.vortex("unbounded")),
        ("Slot jet", cut.slot_jet, cut.slot_jet(WIDE, scale=3)),
        ("Mixing layer", cut.mixing_layer, cut.mixing_layer(WIDE, scale=3)),
    ):
        row(label, [tiny(case(cut.layer(width)) - truth) for width in WIDTHS])


def jets():
    for reynolds in (50, 150):
        row(
            f"Round jet, {reynolds}",
            [tiny(cut.round_jet(1, reynolds) - cut.round_jet(3, reynolds))],
        )


def cylinder():
    truth = cut.cylinder(cut.layer(120), length=20, height=12, ahead=6)
    found = [cut.cylinder(cut.layer(w), length=4.5, height=3, ahead=1.5) / truth for w in WIDTHS]
    for k, label in enumerate(("Cd", "St", "rms Cl")):
        row(label, [percent(ratios[k]) for ratios in found])


def tone():
    truth = cut.tone(WIDE, 660)
    row("Tone", [percent(cut.tone(cut.layer(width), 220) / truth) for width in WIDTHS])
    row("In boxes of 24 and 26", [percent(cut.tone("layer", n) / truth) for n in (240, 260)])


def shocks():
    hump = {"outside": None, "scheme.omega": 1.9}
    for label, name, changes, size in (
        ("Dam break, 1.5", "dam_break", {"define.high": 1.5}, 0.5),
        ("Dam break, 2", "dam_break", {}, 1),
        ("Sod's tube", "sod", {}, 0.875),
        ("Hump, 0.5", "dam_break", hump | {"initial.h": "1 + 0.5*exp(-(x/0.15)^2)"}, 0.5),
        ("Hump, 0.001", "dam_break", hump | {"initial.h": "1 + 1e-3*exp(-(x/0.15)^2)"}, 1e-3),
    ):
        changes = changes | {"time": {"steps": 10_000}, "output.every": 20}
        truth, *found = (
            cut.fields(cut.run(f"flows/{name}", changes | {"boundary": boundary}))[0] / size
            for boundary in ("unbounded", cut.layer(40), "layer")
        )
        row(label, [tiny(each - truth) for each in found])


def weak():
    for flow in cut.SHEARED:
        found = [
            [cut.weak_wave(flow, kind, side, kept=kept) for side in ("layer", cut.layer(160))]
            for kept in (True, False)
            for kind in ("pulse", "vortex")
        ]
        row(flow, [tiny(ours - truth) for ours, truth in found])


def ducts():
    print("Schäfer and Turek, 4 and 22 diameters:", cut.turek(4), cut.turek(22))
    print("Plate, short over long:", cut.plate(400, 399) / cut.plate(1200, 399))
    for width in (16, 40, 100):
        changes = {"boundary.right": cut.layer(width), "time": {"steps": 200_000}}
        result = cut.run(
            "flows/poiseuille_inlet", changes | {"define": {"N": 20, "U": 0.075, "nu": 0.1}}
        )
        parabola = 4 * result.y * (20 - result.y) / 400
        density = result["rho"][1:, :, -1].mean(axis=1)
        row(
            f"Channel, {width}",
            [tiny(density - 1), tiny(result["jx"][-1, :, -1] / 0.075 - parabola)],
        )
    row("Round pipe", [tiny(error) for error in cut.round_pipe(5.8, 24, 200_000)])
    print(f"A swinging force, over its amplitude: {cut.swinging_force():.0%}")
    print(f"The tone of a varying rate: {cut.tone_of_a_varying_rate():.0f} dB")


def picture():
    """docs/images/jet.webp."""
    result = cut.run("flows/jet")
    speed, y = result["jx"][-1], result.y / 6
    figure = Figure(figsize=(9.5, 3), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[2.3, 1], sharey=True)
    image = left.pcolormesh(result.x / 6, y, speed / 0.08, cmap="magma", vmin=0, rasterized=True)
    left.set(xlabel="x / d", ylabel="y / d", title="A slot jet at Re = 100, with three layers")
    figure.colorbar(image, ax=left).ax.set_title("u / U", size="medium")
    top, half = cut.bickley(speed[:, -1])
    right.plot(top / np.cosh(result.y / half) ** 2 / 0.08, y, "k", label="Bickley")
    right.plot(speed[::2, -1] / 0.08, y[::2], "o", color="C1", markersize=3, label="lbmbc")
    right.set(xlabel="u / U", title="At the last nodes")
    right.legend()
    figure.savefig(cut.CONFIGS.parent / "docs/images/jet.webp", dpi=100)


def endurance():
    """The largest deviation of a population in the layer that a jet enters, as the run goes on."""
    for reynolds in (50, 150, 300):
        changes = {"define.Re": reynolds, "time": {"steps": 200_000}, "mesh.nodes": [96, 64]}
        config = Config.read(cut.CONFIGS / "flows/jet.yaml").changed(
            changes | {"mesh.origin": [0.5, -31.2]}
        )
        simulation, sizes = start(prepare(config), "auto"), []
        for _ in range(8):
            simulation.advance(25_000)
            layout, values = simulation.plan.layout, simulation.state()["values"]
            origins, beyond = layout.origins[1] - layout.shifts, layout.across(0, range(96, 136))
            largest = max(np.abs(layout.view(values, beyond, origin)).max() for origin in origins)
            sizes.append(simulation.fault or f"{largest:.4f}")
        print(f"Re = {reynolds}:", *sizes, flush=True)


def random(count=200, steps=12_000):
    """A flow that blows up is tried again in a box three times as large."""
    large, failed = {"mesh": {"nodes": [144, 144], "origin": -71.5}}, {}
    for seed in range(count):
        config = cut.random_flow(seed, steps) | {"allow_unstable": True}
        if (result := lbmbc.run(config)).status != "complete":
            failed[seed] = result.fault, lbmbc.run(config | large).status
            print(seed, *failed[seed], flush=True)
    survived = sum(status == "complete" for _, status in failed.values())
    print(f"Of {count} flows, {len(failed)} blew up. The large box survived {survived} of those.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", lbmbc.AccuracyWarning)
    sections = (flows, jets, cylinder, tone, shocks, weak, ducts, picture, endurance, random)
    for section in sections:
        if section.__name__ in sys.argv[1:] or not sys.argv[1:]:
            section()
