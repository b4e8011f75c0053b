"""A layer in the frequency domain: one line of nodes along its normal, for many waves at once.

A wave varies as zⁿ with the step n, and as exp(iξ·y) along the side. What crosses a link is a
*channel*: one for each pass of each population, so two for a population of speed 2. A node turns
the values N that arrive on its channels into the values F that leave it, F = S·N.

Inside this module, matrices are (rows, columns, waves), which lets numpy work along the waves.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from lbmbc.arrays import Array, Indices

_SPLITTING = 1e-11
"""A fixed perturbation of this size parts repeated roots, which may lack eigenvectors."""


class Medium(NamedTuple):
    """A linearized scheme, seen along an axis: that is the first component of its velocities."""

    velocities: Indices  # (q, dimension)
    collision: Array  # (q, q)


class Waves(NamedTuple):
    z: Array  # (waves,)
    wavenumbers: Array  # (waves, dimension − 1), along the side

    @property
    def p(self) -> Array:
        """The variable of a link's pole."""
        return np.asarray(2 * (self.z - 1) / (self.z + 1))

    @property
    def frequencies(self) -> Array:
        """In radians a step, without their sign."""
        return np.asarray(np.abs(np.angle(self.z)))

    def take(self, indices: Indices) -> "Waves":
        return Waves(self.z[indices], self.wavenumbers[indices])

    def join(self, other: "Waves") -> "Waves":
        return Waves(*map(np.concatenate, zip(self, other, strict=True)))


class Modes(NamedTuple):
    """The solutions of the plain lattice for each wave, those that go up the axis first.

    From a node to the next in its own direction, a mode is multiplied by κ = (1 − μ)/(1 + μ).
    """

    mu: Array  # (waves, modes), with a positive real part
    arriving: Array  # N: (waves, channels, modes), of unit length
    departing: Array  # F


def factor(length: Array | float, mu: Array) -> Array:
    """κ′: what a link of complex length s multiplies a mode by."""
    return np.asarray((1 - length * mu) / (1 + length * mu))


class Line:
    """The response of a line of nodes to `waves`. `sign` is 1 for its high end, −1 for its low."""

    def __init__(self, medium: Medium, waves: Waves, splitting: float = _SPLITTING) -> None:
        self.medium, self.waves, self._splitting = medium, waves, splitting
        speeds = medium.velocities[:, 0]
        passes = [
            (population, turn)
            for sign in (1, -1, 0)
            for population in np.flatnonzero(np.sign(speeds) == sign).tolist()
            for turn in range(max(1, abs(speeds[population])))
        ]
        self._first = np.array([passes.index((i, 0)) for i in range(len(speeds))])
        self._last = self._first + np.maximum(1, np.abs(speeds)) - 1
        self._later = np.flatnonzero([turn for _, turn in passes])
        self._size = len(passes)
        self._upward, self._channels = int(speeds[speeds > 0].sum()), int(np.abs(speeds).sum())
        self._shift = np.exp(-1j * medium.velocities[:, 1:] @ waves.wavenumbers.T)
        self._collided = np.zeros((self._size, self._size, len(waves.z)), dtype=complex)
        self._collided[self._first[:, None], self._last] = (
            medium.collision[..., None] * (self._shift / waves.z)[:, None]
        )
        self._plain = self._node(0.0)
        self._sponges: dict[tuple[float, ...], dict[int, Array]] = {}

    def half(self, sign: int) -> slice:
        """The channels, or the modes, that go in this direction."""
        return slice(0, self._upward) if sign > 0 else slice(self._upward, self._channels)

    @cached_property
    def modes(self) -> Modes:
        """A mode has N = F/κ on the channels of its direction, and N = κ·F on the others.

        So ±μ is an eigenvalue of (I + S)⁻¹·diag(signs)·(I − S), which stays finite where κ = 0.
        """
        node, identity = np.moveaxis(self._plain, -1, 0), np.eye(self._channels)
        signs = np.where(np.arange(self._channels) < self._upward, 1, -1)
        matrix = np.linalg.solve(identity + node, signs[:, None] * (identity - node))
        matrix += self._splitting * np.sin(np.arange(identity.size) ** 2).reshape(identity.shape)
        roots, vectors = np.linalg.eig(matrix)
        order = np.argsort(-roots.real, axis=1)
        arriving = np.take_along_axis(vectors, order[:, None], axis=2)
        return Modes(signs * np.take_along_axis(roots, order, axis=1), arriving, node @ arriving)

    def sponge(self, damping: Array, sign: int) -> Array:
        """(waves, modes that return, modes that arrive) at the node before a sponge.

        The recursion starts at its far end, where nothing comes back. An empty sponge is an end
        that lets nothing in.
        """
        key = tuple(damping.tolist())
        if key not in self._sponges:
            high, low = self._silence(1), self._silence(-1)
            for node in map(self._node, key[::-1]):
                # With its channels in reverse order, the low end looks like a high one.
                high, low = _add_node(node, high), _add_node(node[::-1, ::-1], low)
            ends = {1: high, -1: low[::-1, ::-1]}
            self._sponges[key] = {way: self._between_modes(ends[way], way) for way in ends}
        return self._sponges[key][sign]

    def layer(self, damping: Array, lengths: Array, sign: int) -> Array:
        """The same for a sponge whose links have complex `lengths`, (nodes, waves).

        With r = (s − 1)/(s + 1), a link turns F − r·N at one of its nodes into N − r·F at the
        other. So in those variables it streams plainly, and only the nodes look different.
        """
        slopes = np.vstack([(lengths - 1) / (lengths + 1), np.zeros(len(self.waves.z))])
        outward = (np.arange(self._channels) < self._upward) == (sign > 0)
        echo, identity = self._silence(sign), np.eye(self._channels)
        for k in reversed(range(len(damping))):
            node, (inner, outer) = self._node(damping[k]), slopes[k : k + 2, :, None, None]
            if inner.any() or outer.any():
                transposed = node.T
                arriving = identity - np.where(outward, inner, outer) * transposed
                departing = transposed - np.where(outward, outer, inner) * identity
                node = np.linalg.solve(arriving, departing).T
            echo = _add_node(node[::sign, ::sign], echo)
        return self._between_modes(echo[::sign, ::sign], sign, slopes[0, :, None, None])

    def wall(self, sign: int) -> Array:
        """The same at the node before a wall, where each population turns back on the spot."""
        return self._turned(sign, -self.medium.velocities, 1 / self._shift)

    def mirror(self, sign: int) -> Array:
        """The same before a mirror, where a population keeps its way along the side."""
        images = self.medium.velocities.copy()
        images[:, 0] *= -1
        return self._turned(sign, images, np.ones_like(self._shift))

    def _turned(self, sign: int, images: Indices, factors: Array) -> Array:
        """Each population that leaves comes back with the velocity of its image."""
        velocities, echo = self.medium.velocities, self._silence(sign)
        for leaving in np.flatnonzero(sign * velocities[:, 0] > 0):
            turns = np.arange(abs(velocities[leaving, 0]))
            for entering in np.flatnonzero((velocities == images[leaving]).all(axis=1))[:1]:
                rows = self._first[entering] - self.half(-sign).start + turns
                echo[rows, self._first[leaving] - self.half(sign).start + turns] = factors[leaving]
        return self._between_modes(echo, sign)

    def couplings(self, data: Array, readout: Array) -> tuple[Array, Array]:
        """The modes that initial `data` on one node emit, and what a `readout` shows of each.

        `data` is (q, columns) and `readout` (rows, q). The results are (waves, modes, columns) and
        (waves, rows, modes). An emitted mode is measured at the first node that it reaches.
        """
        whole, rows, columns = self._whole_node(0.0), len(readout), data.shape[1]
        matrix = np.pad(whole, [(rows, 0), (columns, 0), (0, 0)])
        matrix[rows:, :columns] = np.einsum("ijw,jk->ikw", whole[:, self._last], data)
        matrix[:rows, columns + self._last] = readout[..., None]
        matrix = np.moveaxis(_feed_back(matrix, self._size - self._channels), -1, 0)
        emitted, shown = matrix[:, rows:, :columns], matrix[:, :rows, columns:]
        node, (_, arriving, departing) = np.moveaxis(self._plain, -1, 0), self.modes
        balance = np.empty_like(arriving)  # F − S·N at that node, for each mode
        for out, back in ((self.half(sign), self.half(-sign)) for sign in (1, -1)):
            balance[..., out] = -node[..., back] @ departing[:, back, out]
            balance[:, out, out] += arriving[:, out, out]
        return np.linalg.solve(balance, emitted), shown @ arriving

    def _whole_node(self, damping: float) -> Array:
        """F from N, on the channels and then on the populations that do not move along the line."""
        matrix = (1 - damping) * self._collided
        matrix[self._later, self._later - 1] = 1  # a pass hands over to the next
        return matrix

    def _node(self, damping: float) -> Array:
        """S."""
        return _feed_back(self._whole_node(damping), self._size - self._channels)

    def _silence(self, sign: int) -> Array:
        """(entering channels, leaving channels, waves) of zeros."""
        return np.zeros_like(self._plain[self.half(-sign), self.half(sign)])

    def _between_modes(self, echo: Array, sign: int, slope: Array | float = 0) -> Array:
        """The modes that must return for N − r·F = echo·(F − r·N) to hold, with r the `slope`."""
        out, back = self.half(sign), self.half(-sign)
        _, arriving, departing = self.modes
        if np.any(slope):
            arriving, departing = arriving - slope * departing, departing - slope * arriving
        mismatch = arriving[:, back] - np.moveaxis(echo, -1, 0) @ departing[:, out]
        return np.asarray(-np.linalg.solve(mismatch[..., back], mismatch[..., out]))


def _add_node(node: Array, echo: Array) -> Array:
    """The echo one node further in. With + for outward, N⁻ = echo·F⁺, and F⁻ goes back."""
    entering, leaving, _ = echo.shape
    onward, back = node[:leaving], node[leaving:]
    returning = np.zeros_like(back)
    for channel, row in enumerate(onward):
        used = np.flatnonzero(row.any(axis=1))  # a single one, if the pass only hands over
        span = slice(used[0], used[-1] + 1) if len(used) else slice(0)
        returning[:, span] += echo[:, channel, None] * row[span]
    return _feed_back(np.concatenate([back, returning]), entering)


def _feed_back(matrix: Array, count: int) -> Array:
    """What is left of a linear map when its last `count` outputs are its last `count` inputs.

    Gaussian elimination in place, without pivoting: the loops that it closes lose energy.
    """
    for _ in range(count):
        row, column = matrix[-1, :-1] * (1 / (1 - matrix[-1, -1])), matrix[:-1, -1]
        matrix = matrix[:-1, :-1]
        for target in np.flatnonzero(column.any(axis=1)):
            matrix[target] += column[target] * row
    return matrix
