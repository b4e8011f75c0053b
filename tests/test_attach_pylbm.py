"""`attach` on the real pylbm. Truth is the same host on a domain too large for an echo."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sympy
from hosts import pulse, pylbm_session, pylbm_simulation, runner_and_truth
from samples import ROOT

import lbmbc
from lbmbc.adapters.symbolic import from_sympy

pytestmark = pytest.mark.filterwarnings("error::lbmbc.AccuracyWarning")

X, Y, LA, t, u, v, rho, jx, jy = sympy.symbols("X Y LA t u v rho jx jy")


def d1q2(conserved, flux, rate=1.7):
    return {
        "velocities": [1, 2],
        "conserved_moments": conserved,
        "polynomials": [1, X],
        "equilibrium": [conserved, flux],
        "relaxation_parameters": [0, rate],
    }


def d2q9(omega=1.7):
    """The BGK scheme that lbmbc calls d2q9."""
    xx, yy, xy = jx**2 / rho, jy**2 / rho, jx * jy / rho
    second = [rho / 3 + xx, rho / 3 + yy, xy]
    return {
        "velocities": list(range(9)),
        "conserved_moments": [rho, jx, jy],
        "polynomials": [1, X, Y, X**2, Y**2, X * Y, X * Y**2, X**2 * Y, X**2 * Y**2],
        "equilibrium": [rho, jx, jy, *second, jx / 3, jy / 3, rho / 9 + (xx + yy) / 3],
        "relaxation_parameters": [0] * 3 + [omega] * 6,
    }


def sampled(field, background=0.0):
    """A field ([y,] x) as pylbm's initial function, with the background around it."""

    def function(*coordinates):
        nodes = np.rint(np.broadcast_arrays(*coordinates)).astype(int)[::-1]
        padded = [np.clip(x + 1, 0, n + 1) for x, n in zip(nodes, field.shape, strict=True)]
        return background + np.pad(field, 1)[*padded]

    return function


def history(simulation, moment, steps, margin=0):
    """(steps, [y,] x), without the margin."""
    rows = []
    for _ in range(steps):
        simulation.one_time_step()
        field = simulation.m[moment]
        margins = np.broadcast_to(margin, field.ndim)
        rows.append(field[*(slice(m, n - m) for m, n in zip(margins, field.shape, strict=True))].T)
        rows[-1] = rows[-1].copy()
    return np.array(rows)


def gap(nodes, schemes, init, moment, steps, margin, options=None, **keys):
    small = pylbm_simulation(nodes, schemes, init, **keys)
    large = pylbm_simulation(nodes, schemes, init, margin=margin, **keys | {"generator": "numpy"})
    lbmbc.attach(small, **options or {})
    return np.abs(history(small, moment, steps) - history(large, moment, steps, margin)).max()


BUMP = pulse((20,), size=1, radius=8)

CONSERVED_IN_THE_MIDDLE = {  # and velocities in an order of their own, with a speed of 2
    "velocities": [4, 1, 0, 3, 2],
    "conserved_moments": u,
    "polynomials": [X, X**2, 1, X**3, X**4],
    "equilibrium": [u / 5, u * 0.8, u, u / 2, 2 * u],
    "relaxation_parameters": [1.4, 1.2, 0, 1.1, 1],
}

WAVES = [d1q2(u, v, 1.9), d1q2(v, 4 * u, 1.5)]


@pytest.mark.parametrize(
    ("schemes", "init", "keys"),
    [
        ([d1q2(u, u / 2, 2)], {u: sampled(BUMP)}, {}),
        ([d1q2(u, u / 2)], {u: sampled(BUMP, 3)}, {}),
        ([CONSERVED_IN_THE_MIDDLE], {u: sampled(BUMP)}, {}),
        (WAVES, {u: sampled(BUMP), v: 0.5}, {"scheme_velocity": LA, "parameters": {LA: 3}}),
        (WAVES, {u: sampled(BUMP), v: 0}, {"scheme_velocity": 2.5, "generator": "cython"}),
    ],
    ids=["d1q2", "background", "permuted", "vectorial", "cython"],
)
def test_a_linear_run_in_1d_is_exact(schemes, init, keys):
    assert gap((20,), schemes, init, u, 150, 310, **keys) < 1e-12


def test_a_wall_in_1d_stays_with_the_host():
    with pylbm_session() as pylbm:
        wall = {0: {"method": {0: pylbm.bc.BounceBack, 1: pylbm.bc.AntiBounceBack}}}
    keys = {"labels": [0, -1], "boundary_conditions": wall, "scheme_velocity": 3}
    init = {u: sampled(BUMP), v: 0}
    small = pylbm_simulation((20,), WAVES, init, **keys)
    large = pylbm_simulation((200,), WAVES, init, **keys)
    assert lbmbc.attach(small).sides == {"left": "wall", "right": "general"}
    assert np.abs(history(small, u, 120) - history(large, u, 120)[:, :20]).max() < 1e-12


def test_a_loop_over_the_parts_of_a_step_is_open_too():
    whole, parts = (pylbm_simulation((20,), [d1q2(u, u / 2)], {u: sampled(BUMP)}) for _ in "ab")
    lbmbc.attach(whole), lbmbc.attach(parts)
    for _ in range(30):
        whole.one_time_step()
        parts.boundary_condition()
        parts.boundary_condition()  # asking twice must not step the outside twice
        parts.transport(), parts.f2m(), parts.relaxation(), parts.m2f()
    np.testing.assert_allclose(parts.F[0], whole.F[0], rtol=0, atol=1e-14)


@pytest.mark.parametrize("keys", [{}, {"relative_velocity": [u]}], ids=["plain", "relative"])
def test_a_nonlinear_run_in_1d_errs_in_the_square_of_the_amplitude(keys, recwarn):
    burgers = {
        "velocities": [0, 1, 2],
        "conserved_moments": u,
        "polynomials": [1, X, X**2],
        "equilibrium": [u, u**2 / 2, u / 2],
        "relaxation_parameters": [0, 1.6, 1.2],
    }
    inits = [{u: sampled(size * BUMP, 0.4)} for size in (1e-3, 1e-4)]
    gaps = [gap((20,), [burgers], init, u, 90, 100, **keys) for init in inits]
    assert gaps[0] < 1e-6
    assert gaps[0] / gaps[1] == pytest.approx(100, rel=0.05)
    assert any("same Jacobian" in str(each.message) for each in recwarn) == bool(keys)


def test_a_pulse_in_2d_is_as_accurate_as_in_the_runner():
    bump, steps = pulse((14, 18)), 120
    init = {rho: sampled(bump, 1), jx: sampled(0.1 * bump, 0.1), jy: sampled(0.03 * bump, 0.03)}
    error = gap((18, 14), [d2q9()], init, rho, steps, 62, {"width": 12, "steps": steps})
    runner, truth = runner_and_truth("d2q9", bump, [0.1, 0.03], 12, steps)
    assert error < 1.2 * np.abs(runner - truth).max() < 1e-6


def test_walls_and_an_obstacle_stay_with_the_host():
    """A duct, with the exact method: what is left is the square of the pulse, 1e-12."""
    with pylbm_session() as pylbm:
        keys = {
            "elements": [pylbm.Circle([12.2, 4.1], 2, label=0)],
            "boundary_conditions": {0: {"method": {0: pylbm.bc.BouzidiBounceBack}}},
            "labels": [-1, -1, 0, 0],
        }
    init = {rho: sampled(pulse((10, 18), 1e-6, 3), 1), jx: 0, jy: 0}
    small = pylbm_simulation((18, 10), [d2q9()], init, **keys)
    large = pylbm_simulation((18, 10), [d2q9()], init, margin=(32, 0), **keys)
    sides = lbmbc.attach(small, method="general", steps=60).sides
    assert sides == {"left": "general", "right": "general", "bottom": "wall", "top": "wall"}
    fluid = small.domain.valin == small.domain.in_or_out[1:-1, 1:-1].T
    gaps = history(small, rho, 60) - history(large, rho, 60, (32, 0))
    assert not fluid.all()
    assert np.abs(gaps[:, fluid]).max() < 1e-12


def walled(labels):
    with pylbm_session() as pylbm:
        conditions = {0: {"method": {0: pylbm.bc.BounceBack}}}
    return {"labels": labels, "boundary_conditions": conditions}


def test_a_uniform_force_drives_the_parabola_up_to_the_open_ends():
    force, viscosity, y = 2e-4, (1 / 1.2 - 0.5) / 3, np.arange(10) + 0.5
    scheme, init = d2q9(1.2) | {"source_terms": {jx: force}}, {rho: 1, jx: 0, jy: 0}
    channel = pylbm_simulation((8, 10), [scheme], init, **walled([-1, -1, 0, 0]))
    lbmbc.attach(channel, width=16)
    parabola = force * y * (10 - y) / (2 * viscosity)
    assert np.abs(history(channel, jx, 900)[-1].T - parabola).max() < 0.01 * parabola.max()
    assert np.abs(channel.m[rho] - 1).max() < 1e-4


def test_gravity_is_warned_of_and_a_hydrostatic_outside_holds_it():
    def speed_after_attach(**options):
        scheme = d2q9(1.2) | {"source_terms": {jy: -2e-4}}
        init = {rho: lambda x, y: 1 - 6e-4 * (y - 4.5) + 0 * x, jx: 0, jy: 0}
        tank = pylbm_simulation((8, 10), [scheme], init, **walled([-1, -1, 0, 0]))
        lbmbc.attach(tank, width=16, **options)
        return np.abs(history(tank, jx, 300)[-1]).max()

    with pytest.warns(lbmbc.AccuracyWarning, match="force acts|side starts") as caught:
        unheld = speed_after_attach()
    assert any("force acts only inside" in str(each.message) for each in caught)
    assert speed_after_attach(outside="initial") < unheld / 20


def test_a_plate_that_reaches_an_open_side_goes_on_outside():
    with pylbm_session() as pylbm:
        keys = walled(-1) | {"elements": [pylbm.Parallelogram([-99, 1.5], [104.5, 0], [0, 2], 0)]}
    init = {rho: sampled(pulse((14, 14), 1e-6, 2.5), 1), jx: 0, jy: 0}
    small, large = (pylbm_simulation((14, 14), [d2q9()], init, margin=m, **keys) for m in (0, 16))
    lbmbc.attach(small, method="general", steps=30)
    fluid = small.domain.valin == small.domain.in_or_out[1:-1, 1:-1].T
    gaps = history(small, rho, 30) - history(large, rho, 30, 16)
    assert not fluid[2, 0]
    assert np.abs(gaps[:, fluid]).max() < 1e-12


def test_named_sides_stay_periodic():
    advection = {
        "velocities": [1, 2, 3, 4],
        "conserved_moments": u,
        "polynomials": [1, X, Y, X**2 - Y**2],
        "equilibrium": [u, u / 5, u / 4, 0],
        "relaxation_parameters": [0, 1.7, 1.7, 1.2],
    }
    field = pulse((12, 12), 1, 5)
    init = {u: lambda x, y: sampled(field)(x % 12, y)}
    options = {"sides": ["left", "right"], "method": "general"}
    assert gap((12, 12), [advection], init, u, 60, (0, 62), options) < 1e-12


@pytest.mark.parametrize(
    "formula",
    [
        sympy.sqrt(u) + u ** sympy.Rational(-1, 2) + u**1.5 - 3 / u**2,
        sympy.exp(-u) * sympy.Abs(u - 1) + sympy.atan(u) + sympy.pi,
        sympy.Max(u, 0.7, u**2) - sympy.Min(u, 1),
        sympy.Piecewise((u, (u < 0.5) | (u >= 1.5)), (u**2, u > 1), (2, True)),
    ],
)
def test_a_formula_is_converted(formula):
    points = np.linspace(0.1, 2, 12)
    expected = [float(formula.subs(u, point)) for point in points]
    np.testing.assert_allclose(from_sympy(formula, {u: "u"})({"u": points}), expected, rtol=1e-14)


def advected(scheme=None, init=None, **keys):
    return pylbm_simulation((20,), [scheme or d1q2(u, u / 2)], init or {u: sampled(BUMP)}, **keys)


def test_a_jump_at_the_edge_is_warned_of():
    simulation = advected(init={u: lambda x: np.where(x < 10, 2.0, 1.0)})
    lbmbc.attach(simulation, reference={u: 1})
    with pytest.warns(lbmbc.AccuracyWarning, match="left side starts 1 away from u = 1"):
        simulation.one_time_step()
    advised = advected(init={u: lambda x: np.where(x < 10, 2.0, 1.0)})
    lbmbc.attach(advised, reference={u: 1}, outside="initial")
    np.testing.assert_allclose(history(advised, u, 120)[-1], 2, rtol=1e-7)


def test_a_changed_parameter_is_warned_of():
    rate = sympy.Symbol("rate")
    simulation = advected(d1q2(u, u / 2, rate))
    simulation.extra_parameters[rate] = 1.5
    assert lbmbc.attach(simulation).scheme.rates.tolist() == [0, 1.5]
    simulation.one_time_step()
    simulation.extra_parameters[rate] = 1.2
    with pytest.warns(lbmbc.AccuracyWarning, match="has changed since attach"):
        simulation.one_time_step()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (1e-3, "does not keep the reference"),
        (-u / 50, "does not conserve u"),
        (sympy.sin(t / 5) / 1000, "reaches an open side"),
        (u * sympy.exp(-((t - 700) ** 2)), "at t = 700"),
    ],
)
def test_a_source_at_the_edge_is_refused(source, message):
    with pytest.raises(lbmbc.InputError, match=message):
        lbmbc.attach(advected(d1q2(u, u / 2) | {"source_terms": {u: source}}))


def test_a_source_that_is_confined_to_the_inside_is_left_to_the_host():
    """It acts where u is large, since pylbm's numpy generator has no coordinates in a source."""
    scheme = d1q2(u, u / 50) | {"source_terms": {u: sympy.sin(t / 5) * u**12 / 50}}
    assert gap((20,), [scheme], {u: sampled(pulse((20,), 1, 3))}, u, 8, 10) < 1e-12


def test_a_side_that_is_no_wall_is_warned_of():
    with pylbm_session() as pylbm:
        conditions = {0: pylbm.bc.BounceBack, 1: pylbm.bc.NeumannY}
    keys = {"boundary_conditions": {k: {"method": {0: each}} for k, each in conditions.items()}}
    init = {rho: 1, jx: 0, jy: 0}
    with pytest.warns(lbmbc.AccuracyWarning, match="top side has the condition NeumannY"):
        lbmbc.attach(pylbm_simulation((8, 6), [d2q9()], init, [-1, -1, 0, 1], **keys), width=8)
    advised = pylbm_simulation((8, 6), [d2q9()], init, [-1, -1, 0, -1], **keys)
    assert lbmbc.attach(advised, width=8).sides["top"] == "layer"


@pytest.mark.parametrize(
    ("flux", "message"),
    [
        (u / 3, "does not relax to the equilibrium"),
        (u * X, "depends on X"),
        (sympy.gamma(u), "function gamma"),
        (1 / u, "not finite at u = 0"),
    ],
)
def test_an_equilibrium_that_cannot_be_continued_is_refused(flux, message):
    simulation = advected()
    simulation.scheme.EQ[1] = flux  # the generated code keeps u/2
    before = simulation.F[0].copy()
    with pytest.raises(lbmbc.InputError, match=message):
        lbmbc.attach(simulation)
    np.testing.assert_array_equal(simulation.F[0], before)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": [1, 2]}, "reference: must give one number for each of: u"),
        ({"reference": "1"}, "reference: must give one number"),
        ({"reference": {"U": 1}}, "Did you mean 'u'"),
        ({"sides": ["top"]}, "sides: 'top' is not known"),
        ({"sides": "left"}, "but right would not"),
        ({"sides": 3}, "sides: must list"),
        ({"sides": {"left": "bounce_back"}}, "has left as 'periodic'"),
        ({"sides": ["left", "right"]}, "no side left to open"),
        ({"method": "lair"}, "Did you mean 'layer'"),
        ({"method": "general", "width": 9}, "width: is that of a layer"),
        ({"steps": 0}, "steps: must be a positive"),
    ],
)
def test_misuse_is_explained(options, message):
    with pytest.raises(lbmbc.InputError, match=message):
        lbmbc.attach(advected(), **options)


def test_only_a_simulation_is_attached_and_only_once():
    simulation = advected()
    assert "left: general, right: general; outside, u = 0" in repr(lbmbc.attach(simulation))
    with pytest.raises(lbmbc.InputError, match="already"):
        lbmbc.attach(simulation)
    with pytest.raises(lbmbc.InputError, match=r"not a Scheme.*TransparentBoundary"):
        lbmbc.attach(simulation.scheme)


def python(code, *launcher):
    paths = os.pathsep.join([str(ROOT), str(ROOT / "tests")])
    command = [*launcher, sys.executable, "-c", code]
    environment = os.environ | {"PYTHONPATH": paths}
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=200)


def test_the_hosts_are_imported_only_on_use():
    code = "import sys, lbmbc; lbmbc.attach; print({'pylbm', 'lbmpy', 'sympy'} & {*sys.modules})"
    assert python(code).stdout == "set()\n"


def test_several_mpi_ranks_are_refused():
    code = "import lbmbc, test_attach_pylbm as t; lbmbc.attach(t.advected())"
    mpiexec = Path(sys.executable).with_name("mpiexec")
    assert "is split over 2 MPI ranks" in python(code, mpiexec, "-n", "2").stderr
