"""The built-in schemes. All but the isothermal fluids are those of Bellotti's paper."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from lbmbc.arrays import Array
from lbmbc.errors import under
from lbmbc.schemes.equilibria import Equilibria
from lbmbc.schemes.expression import Expression, variable
from lbmbc.schemes.families import FourthOrder, MagicRates, TwoVelocities
from lbmbc.schemes.fluids import isothermal
from lbmbc.schemes.flux import fastest, require_hyperbolic
from lbmbc.schemes.scheme import Criterion, Scheme

ROUNDING = 1e-14
"""Slack on a limit that may be reached, so that 0.7 + 0.3 or a computed eigenvalue passes."""


def _rate_condition(omega: float) -> Criterion:
    return Criterion("omega", f"0 < ω ≤ 2 (here ω = {omega:.15g})", 0 < omega <= 2)


def _courant_condition(key: str, symbol: str, omega: float, courant: float) -> Criterion:
    here = f"(here {symbol} = {courant:.15g})"
    if omega == 2:
        return Criterion(key, f"{symbol} < 1 at ω = 2 {here}", courant < 1 - ROUNDING)
    return Criterion(key, f"{symbol} ≤ 1 {here}", courant <= 1 + ROUNDING)


def d1q2(omega: float, courant: float, lattice_velocity: float = 1) -> Scheme:
    """Advection at speed courant · lattice_velocity: first order, second at ω = 2."""
    return Scheme(
        name="d1q2",
        velocities=np.array([[1], [-1]]),
        moment_names=("u", "v"),
        moment_matrix=np.array([[1.0, 1], [1, -1]]),
        rates=np.array([0.0, omega]),
        conserved=(0,),
        equilibria=Equilibria.of_matrix([[1.0], [courant]]),
        conserved_outside=np.zeros(1),
        lattice_velocity=lattice_velocity,
        parameters={"omega": omega, "courant": courant},
        family=TwoVelocities(omega, courant),
        conditions=(
            _rate_condition(omega),
            _courant_condition("courant", "|C|", omega, abs(courant)),
        ),
    )


def d1q3(courant: float, lattice_velocity: float = 1) -> Scheme:
    """Fourth-order advection, with no damping of any wave."""
    limit = f"|C| < 1/2 (here |C| = {abs(courant):.15g})"
    return Scheme(
        name="d1q3",
        velocities=np.array([[0], [1], [-1]]),
        moment_names=("u", "v", "w"),
        moment_matrix=np.array([[1.0, 1, 1], [0, 1, -1], [0, 1, 1]]),
        rates=np.array([0.0, 2, 2]),
        conserved=(0,),
        equilibria=Equilibria.of_matrix([[1.0], [courant], [(1 + 2 * courant**2) / 3]]),
        conserved_outside=np.zeros(1),
        lattice_velocity=lattice_velocity,
        parameters={"courant": courant},
        family=FourthOrder(courant),
        conditions=(Criterion("courant", limit, abs(courant) < 0.5),),
    )


def _water(gravity: float) -> tuple[Expression, Expression, Expression]:
    """The height h, the discharge hu, and the flux of hu."""
    h, hu = variable("h"), variable("hu")
    return h, hu, hu**2 / h + gravity / 2 * h**2


def d1q3_shallow_water(
    omega: float, height: float, velocity: float, gravity: float, lattice_velocity: float = 1
) -> Scheme:
    """Non-linear shallow water around (height, velocity), with w relaxing to hu² + gh²/2."""
    sound, scale = float(np.sqrt(gravity * height)), lattice_velocity
    speed = abs(velocity) + sound
    subsonic = (
        f"a subsonic state, |ū| ≤ √(gh) (here |ū| = {abs(velocity):g} and √(gh) = {sound:g}; "
        "d1q2_vectorial runs supersonic flow)"
    )
    resolved = f"λ ≥ |ū| + √(gh) = {speed:g} (here λ = {scale:g})"
    return Scheme(
        name="d1q3_shallow_water",
        velocities=np.array([[0], [1], [-1]]),
        moment_names=("h", "hu", "w"),
        moment_matrix=np.array([[1.0, 1, 1], [0, scale, -scale], [0, scale**2, scale**2]]),
        rates=np.array([0.0, 0, omega]),
        conserved=(0, 1),
        equilibria=Equilibria.of_expressions(_water(gravity), ("h", "hu")),
        conserved_outside=np.array([height, height * velocity], dtype=float),
        lattice_velocity=scale,
        parameters={"omega": omega, "velocity": velocity, "sound": sound},
        wave_speeds=(velocity - sound, velocity + sound),
        conditions=(
            _rate_condition(omega),
            Criterion("velocity", subsonic, abs(velocity) <= sound * (1 + ROUNDING)),
            Criterion("lattice_velocity", resolved, speed <= scale * (1 + ROUNDING)),
        ),
    )


def _vectorial(
    omega: float, flux: Equilibria, state: Array, speed: float, lattice_velocity: float
) -> Scheme:
    count = len(state)
    equilibria = Equilibria(  # u itself, then v_eq = flux/λ
        np.vstack([np.eye(count), flux.linear / lattice_velocity]),
        np.vstack([np.zeros_like(flux.weights), flux.weights / lattice_velocity]),
        flux.expressions,
        flux.names,
    )
    courant = speed / lattice_velocity
    return Scheme(
        name="d1q2_vectorial",
        velocities=np.repeat([[1], [-1]], count, axis=0),
        moment_names=tuple(f"{letter}{k + 1}" for letter in "uv" for k in range(count)),
        moment_matrix=np.kron([[1, 1], [1, -1]], np.eye(count)),
        rates=np.repeat([0.0, omega], count),
        conserved=tuple(range(count)),
        equilibria=equilibria,
        conserved_outside=state,
        lattice_velocity=lattice_velocity,
        parameters={"omega": omega},
        conditions=(
            _rate_condition(omega),
            _courant_condition("lattice_velocity", "(fastest wave speed)/λ", omega, courant),
        ),
    )


def d1q2_vectorial(omega: float, jacobian: Array, lattice_velocity: float = 1) -> Scheme:
    """One D1Q2 for each equation of the hyperbolic system ∂u/∂t + jacobian · ∂u/∂x = 0."""
    with under("jacobian"):
        require_hyperbolic(jacobian)
    flux = Equilibria.of_matrix(jacobian)
    return _vectorial(omega, flux, np.zeros(len(jacobian)), fastest(jacobian), lattice_velocity)


def d1q2_shallow_water(
    omega: float, height: float, velocity: float, gravity: float, lattice_velocity: float = 1
) -> Scheme:
    """The vectorial scheme for non-linear shallow water, subsonic or supersonic."""
    speed = abs(velocity) + float(np.sqrt(gravity * height))
    state = np.array([height, height * velocity], dtype=float)
    flux = Equilibria.of_expressions(_water(gravity)[1:], ("h", "hu"))
    return _vectorial(omega, flux, state, speed, lattice_velocity)


def d2q5(
    omega: float,
    courant: Sequence[float],
    symmetric: Sequence[float] | None = None,
    lattice_velocity: float = 1,
) -> Scheme:
    """Two-relaxation-time advection with magic parameter 1/4."""
    cx, cy = courant
    total = abs(cx) + abs(cy)
    sx, sy = symmetric or ((abs(cx) / total, abs(cy) / total) if total else (0.5, 0.5))
    conditions = [
        _rate_condition(omega),
        Criterion("courant", f"|Cx| + |Cy| ≤ 1 (here {total:.15g})", total <= 1 + ROUNDING),
    ]
    if omega != 2:
        # The paper proves these necessary, and finds them sufficient numerically.
        margin = min(1 - sx - sy, sx - cx**2, sy - cy**2, sx * sy - sx * cy**2 - sy * cx**2)
        region = (
            "Sx + Sy ≤ 1, Sx ≥ Cx², Sy ≥ Cy² and Sx·Sy ≥ Sx·Cy² + Sy·Cx² "
            f"(here Sx = {sx:g}, Sy = {sy:g})"
        )
        conditions.append(Criterion("symmetric", region, margin >= -ROUNDING))
    return Scheme(
        name="d2q5",
        velocities=np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]]),
        moment_names=("u", "vx", "wx", "vy", "wy"),
        moment_matrix=np.array(
            [[1.0] * 5, [0, 1, -1, 0, 0], [0, 1, 1, 0, 0], [0, 0, 0, 1, -1], [0, 0, 0, 1, 1]]
        ),
        rates=np.array([0.0, omega, 2 - omega, omega, 2 - omega]),
        conserved=(0,),
        equilibria=Equilibria.of_matrix([[1.0], [cx], [sx], [cy], [sy]]),
        conserved_outside=np.zeros(1),
        lattice_velocity=lattice_velocity,
        parameters={"omega": omega, "cx": cx, "cy": cy, "sx": sx, "sy": sy},
        family=MagicRates(omega, (cx, cy), (sx, sy)),
        conditions=tuple(conditions),
    )


d2q9 = partial(isothermal, "d2q9")
d3q19 = partial(isothermal, "d3q19")
