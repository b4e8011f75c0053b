"""`TransparentBoundary`: its layer, three dimensions, copies, interrupts and its warning."""

import copy
import pickle
import sys
import tracemalloc
import warnings

import numpy as np
import pytest
from hosts import pulse
from test_api import D1Q2, D2Q9, own_loop, shipped_scheme
from test_functional import STREAM, in_the_runner, sheared, stirred
from truth import noise, side_of, simulate, unbounded

import lbmbc
from lbmbc.adapters.hollow import Hollow

FLOW = lbmbc.make_scheme("d2q9", omega=1.7, courant=[0.1, 0.02], linearized=False)
D3Q19 = lbmbc.make_scheme("d3q19", omega=1.7, courant=[0.1, 0.02, -0.04])

BOUNDARIES = {
    "1D, doubling": lambda: lbmbc.TransparentBoundary(D1Q2, 5, steps=16),
    "2D, doubling": lambda: lbmbc.TransparentBoundary(D2Q9, (3, 4), steps=16),
    "2D, layer": lambda: lbmbc.TransparentBoundary(FLOW, (7, 6), width=8),
}


@pytest.fixture(autouse=True)
def short_journal(monkeypatch):
    monkeypatch.setattr("lbmbc.adapters.journal._SNAPSHOT_EVERY", (32, 32, 32))


def signal(boundary, steps):
    """Small random values to leave, about the reference state."""
    scheme = boundary._beyond.scheme
    rest = (scheme.outside.populations)[boundary.leaving[0]]
    return rest + 1e-4 * np.random.default_rng(0).uniform(-1, 1, (steps, len(rest)))


@pytest.mark.parametrize(
    ("scheme", "shape"),
    [(D1Q2, (20,)), (shipped_scheme("custom_d1q5"), (20,)), (FLOW, (10, 13)), (D3Q19, (7, 8, 9))],
)
def test_the_layer_is_that_of_the_runner(scheme, shape):
    first, steps = scheme.conserved_names[0], 40
    initial = scheme.moments({first: scheme.outside.conserved[0] + pulse(shape, 1e-2, 3)})
    boundary = lbmbc.TransparentBoundary(scheme, shape, method="layer", width=8, steps=steps)
    runner = simulate(scheme, initial, side_of("layer", width=8), steps, steps)[-1]
    final = own_loop(scheme, initial, steps, boundary)
    np.testing.assert_allclose(final, runner, rtol=0, atol=1e-13)


@pytest.mark.filterwarnings("ignore:Population")
@pytest.mark.parametrize("periodic", [(), (0, 2)])
def test_the_general_method_is_exact_in_3d(periodic):
    initial, steps = noise(D3Q19, 3, 4, 5), 12
    pairs = [("left", "right"), ("bottom", "top"), ("back", "front")]
    sides = {name: "periodic" for axis in periodic for name in pairs[axis]}
    boundary = lbmbc.TransparentBoundary(D3Q19, (3, 4, 5), method="general", sides=sides, steps=5)
    truth = unbounded(D3Q19, initial, steps, steps, periodic)[-1]
    np.testing.assert_allclose(own_loop(D3Q19, initial, steps, boundary), truth, rtol=0, atol=1e-12)


@pytest.mark.filterwarnings("ignore:Population")  # the noise is meant to reach the edge
@pytest.mark.parametrize("backend", ["numpy", "numba"])
@pytest.mark.parametrize("closed", [{"bottom": "wall"}, {"top": "slip"}])
def test_an_outside_and_solids_are_those_of_the_runner(closed, backend, monkeypatch):
    """The loop's own streaming and walls are those of a `Layer` whose edges it overwrites."""
    monkeypatch.setattr(
        Hollow, "__init__", lambda *args, init=Hollow.__init__: init(*args[:2], backend)
    )
    f, steps, (outside, solid) = stirred(STREAM, (6, 7)), 40, sheared((6, 7), True)
    keys = {"width": 10, "steps": steps, "sides": closed, "solid": solid}
    boundary = lbmbc.TransparentBoundary(STREAM, (6, 7), outside=outside, **keys)
    expected, own = (
        in_the_runner(STREAM, f, steps, closed, outside, solid),
        lbmbc.Layer(STREAM, (6, 7), **keys),
    )
    for step in range(steps):
        boundary = copy.copy(boundary) if step == 35 else boundary
        f = STREAM.collide(f)
        entering = boundary.step(f[boundary.leaving])
        f = own.stream(f, own.init(f))[0]
        f[boundary.entering] = entering
    np.testing.assert_allclose(f[:, ~solid], expected[:, ~solid], rtol=0, atol=1e-13)


def test_the_exact_method_takes_a_state_for_each_side():
    """A step in u moves out to the right, and leaves the state of the left side behind."""
    scheme, u = lbmbc.make_scheme("d1q2", omega=1.5, courant=0.5), np.repeat([2.0, -1.0], 8)
    boundary = lbmbc.TransparentBoundary(scheme, 16, method="general", outside={"u": u})
    long = np.pad(u, 40, mode="edge")
    truth = unbounded(scheme, scheme.moments({"u": long}), 30, 30)[-1, 0, 40:-40]
    final = own_loop(scheme, scheme.moments({"u": u}), 30, boundary)[0]
    np.testing.assert_allclose(final, truth, rtol=0, atol=1e-13)


def test_the_default_method():
    assert lbmbc.TransparentBoundary(D2Q9, (3, 4)).method == "general"
    assert lbmbc.TransparentBoundary(D3Q19, (3, 4, 5)).method == "layer"


def test_the_memory_of_a_layer_does_not_grow():
    boundary = lbmbc.TransparentBoundary(D2Q9, (20, 20), width=8, steps=50)
    left, used = signal(boundary, 1)[0], []
    tracemalloc.start()
    try:
        for _ in range(4):
            for _ in range(64):  # two journals, so that each reading holds one snapshot
                boundary.step(left)
            used.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert used[-1] - used[0] < 10 * left.nbytes


@pytest.mark.parametrize("make", BOUNDARIES.values(), ids=BOUNDARIES)
def test_a_copy_goes_on_exactly(make):
    original, copies = make(), []
    for step, left in enumerate(signal(original, 66)):
        if step in (0, 32, 45):  # also where the journal is full
            pickled = pickle.loads(pickle.dumps(original))
            copies += [copy.copy(original), copy.deepcopy(pickled)]
        entering = original.step(left)
        for each in copies:
            np.testing.assert_array_equal(each.step(left), entering)


def interrupted(call, line):
    """Call it, with Ctrl-C struck as the n-th line of lbmbc is reached. Whether it was."""
    lines = iter(range(line, -1, -1))

    def trace(frame, event, _):
        if event == "line" and next(lines) == 0:
            raise KeyboardInterrupt
        return trace if frame.f_globals.get("__name__", "").startswith("lbmbc.") else None

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        call()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(previous)
    return False


@pytest.mark.parametrize("make", BOUNDARIES.values(), ids=BOUNDARIES)
@pytest.mark.parametrize("struck", [9, 32], ids=["in a step", "as the journal is full"])
def test_an_interrupted_step_has_not_happened(make, struck):
    undisturbed = make()
    lefts = signal(undisturbed, 40)
    expected = [undisturbed.step(left) for left in lefts]
    line, tried = 0, 0
    while True:
        boundary = make()
        for left in lefts[:struck]:
            boundary.step(left)
        if not interrupted(lambda: boundary.step(lefts[struck]), line):  # noqa: B023
            break
        np.testing.assert_array_equal([boundary.step(x) for x in lefts[struck:]], expected[struck:])
        line, tried = 5 + 2 * line, tried + 1
    assert tried > 3


def first_warning(scheme, f):
    boundary = lbmbc.TransparentBoundary(scheme, f.shape[1:], steps=2)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(2):
            boundary.step(f[boundary.leaving])
    assert len(caught) <= 1
    return str(caught[0].message) if caught else None


def test_a_first_step_far_from_the_reference_is_warned_of():
    rho = np.ones((9, 9)) + 1e-3 * noise(FLOW, 9, 9)[0]
    whole, at_rest = FLOW.equilibrium(rho=rho), FLOW.equilibrium(rho=rho, jx=0, jy=0)
    assert first_warning(FLOW, whole) is None
    assert "whole populations" in first_warning(FLOW, whole - at_rest)  # shifted storage
    assert "order of scheme.velocities" in first_warning(FLOW, whole[[0, 3, 2, 1, 4, 5, 6, 7, 8]])
    assert "mean flow" in first_warning(FLOW, at_rest)
    assert "deviations" in first_warning(D2Q9, whole)
    assert first_warning(D2Q9, D2Q9.equilibrium(rho=rho - 1)) is None


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"method": "exact"}, "method: 'exact' is not known"),
        ({"method": "general", "width": 8}, "width: is that of a layer"),
        ({"width": 0}, "width: must be a positive"),
        ({"width": 10**6}, "width: this needs about"),
        ({"shape": (4, 4)}, r"shape: must be \(nz, ny, nx\)"),
    ],
)
def test_misuse_is_explained(keys, message):
    with pytest.raises(lbmbc.InputError, match=message):
        lbmbc.TransparentBoundary(D3Q19, **{"shape": (4, 4, 4), **keys})
