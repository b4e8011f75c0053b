"""Every operation of a formula, on both backends, against numpy's own function."""

from itertools import product

import numpy as np
import pytest
import scipy.special
from truth import side_of

import lbmbc
from lbmbc.config.expressions import Names
from lbmbc.lattice.emit import Code
from lbmbc.lattice.native import Call
from lbmbc.lattice.numpy_stepper import _Tape, _Taped
from lbmbc.schemes.derivatives import SLOPES
from lbmbc.schemes.equilibria import Equilibria
from lbmbc.schemes.expression import Evaluator, apply, variable
from lbmbc.solver.simulation import Simulation

SPECIAL = [0.0, 1, 0.1, 0.3, 2.5, 3, 1e17, 1e300, np.inf]
SPECIAL = [np.nan, *SPECIAL, *(-value for value in SPECIAL)]


def compiled(formula, table):
    """A formula of a table's rows, by machine code."""
    code, count = Code("table result"), table.shape[1]
    for nodes in code.vectors(code.first, code.last, 4):
        rows = [nodes.load(code.table + k * count) for k in range(len(table))]
        nodes.store(code.result, formula(rows))
    result = np.empty(count)
    Call(code.finish(), table=np.ascontiguousarray(table), result=result)(0, count, 0)
    return result


def taped(formula, table):
    """The same, by the calls that the numpy backend records."""
    tape = _Tape({}, table.shape[1], table.shape[1])
    result = np.empty(table.shape[1])
    for call in tape.calls([(formula([_Taped(tape, row) for row in table]), result)]):
        call()
    return result


both_backends = pytest.mark.parametrize("backend", [compiled, taped])


@both_backends
@pytest.mark.parametrize("operation", SLOPES)
def test_special_values_give_what_numpy_gives(operation, backend):
    function = getattr(np, operation, None) or getattr(scipy.special, operation)
    names = "abc"[: getattr(function, "nin", 3)]
    table = np.array(list(product(SPECIAL, repeat=len(names)))).T
    program = Evaluator([apply(operation, *map(variable, names))])
    with np.errstate(all="ignore"):
        found = backend(lambda rows: program(dict(zip(names, rows, strict=True)))[0], table)
        np.testing.assert_allclose(found, function(*table).astype(float), rtol=1e-14, atol=0)


@both_backends
@pytest.mark.parametrize("uniform", [False, True])
def test_the_linear_terms_are_the_derivative_at_each_nodes_own_state(backend, uniform):
    text = "where(u > 1, v^2/u, exp(v)) + v*sqrt(u^2 + v^2)"
    terms = Equilibria.of_expressions([Names().parse(text, "uv")], "uv")
    table = np.random.default_rng(0).uniform(0.5, 1.5, (4, 23))
    if uniform:
        table[2:] = table[2:, :1]

    def formula(rows):
        found = terms.linear_terms(rows[:2], table[2:, 0] if uniform else rows[2:])
        return found[0] + found[1]

    u, v = table[2:] + 1e-30j * table[:2]  # a complex step has no error of differencing
    expected = (np.where(u.real > 1, v**2 / u, np.exp(v)) + v * np.sqrt(u**2 + v**2)).imag * 1e30
    np.testing.assert_allclose(backend(formula, table), expected, rtol=1e-13)


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_a_nan_inside_min_stops_the_run(backend):
    scheme = lbmbc.make_scheme(
        "custom",
        velocities=[1, -1],
        moments={"u": 1, "v": "cx"},
        relaxation={"v": 1.7},
        equilibrium={"v": "min(0.6, 0.5*u*sqrt(1 - u^2))"},
        reference={"u": 0.5},
    )
    initial = scheme.moments({"u": np.repeat([0.5, 0.999, 0.5], 20)})
    sides = dict.fromkeys(["left", "right"], side_of("periodic"))
    simulation = Simulation(scheme, initial, sides, 4, backend)
    simulation.advance(4)
    assert np.isnan(simulation.moments()).any()


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("sinc(x)", np.sinc),
        ("mod(x, 0.75)", lambda x: x % 0.75),
        ("pow(x, 3) + power(2, x)", lambda x: x**3 + 2**x),
    ],
)
def test_functions_have_numpys_meaning(text, function):
    x = np.linspace(-2, 2, 17)
    np.testing.assert_allclose(Names().parse(text, "x")({"x": x}), function(x), atol=1e-16)
