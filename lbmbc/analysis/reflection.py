"""What a side sends back of a plane wave.

The wave that goes out is the fastest physical one: sound, in a fluid. With M the side's mismatch,
the amplitudes a of the incoming modes solve M_incoming · a = −M_wave. Each is then weighed by its
first conserved moment at the last node, over that of the wave.
"""

from typing import NamedTuple

import numpy as np

from lbmbc.analysis.halfspace import Echo, HalfSpace, inverted
from lbmbc.analysis.law import law_waves
from lbmbc.analysis.line import Waves
from lbmbc.analysis.symbols import amplification
from lbmbc.arrays import Array
from lbmbc.schemes.scheme import Scheme

_WAVENUMBERS = 160  # through which the wave's symbol is followed
_LOWEST = 1e-6  # the frequency that stands for 0
_ALIKE = 1e-3  # modes whose κ are this close may lack eigenvectors, and count as one


class Reflection(NamedTuple):
    """The largest returning wave of each kind, (angles, frequencies). NaN where none goes out."""

    physical: Array
    spurious: Array

    @property
    def largest(self) -> Array:
        return np.maximum(*self)


class Branch(NamedTuple):
    """The wave's symbol exp(−decay − i·frequency) along a direction, while its frequency rises."""

    wavenumbers: Array
    frequencies: Array
    decays: Array

    @classmethod
    def along(cls, scheme: Scheme, axis: int, sign: int, angle: float) -> "Branch":
        """The direction turns from the outward normal towards the first other axis, in degrees."""
        normal, along = sign * np.cos(np.radians(angle)), np.sin(np.radians(angle))
        unit = np.insert([along, 0][: scheme.dimension - 1], axis, normal).astype(float)
        k, step = np.linspace(0, np.pi / np.abs(unit).max(), _WAVENUMBERS, retstep=True)
        change = 1j * step * law_waves(scheme, unit).courants[-1].real
        logs = [0j]
        if change.imag > 1e-9 * step:
            for roots in np.linalg.eigvals(amplification(scheme, k[1:, None] * unit)):
                root = roots[np.abs(roots - np.exp(-logs[-1] - change)).argmin()]
                change = -np.log(root * np.exp(logs[-1]) + 1e-300)
                if change.imag <= 1e-9 * step:
                    break
                logs.append(logs[-1] + change)
        return cls(k[: len(logs)], np.imag(logs), np.real(logs))

    @property
    def highest(self) -> float:
        """0 if no physical wave goes this way."""
        return float(min(np.pi, self.frequencies[-1]))


class PlaneWaves:
    """Those of each angle and frequency that leave through one side."""

    def __init__(
        self, scheme: Scheme, axis: int, sign: int, angles: Array, frequencies: Array
    ) -> None:
        frequencies, radians = np.maximum(frequencies, _LOWEST), np.radians(angles)[:, None]
        branches = [Branch.along(scheme, axis, sign, angle) for angle in angles]
        k = np.array([np.interp(frequencies, b.frequencies, b.wavenumbers) for b in branches])
        decay = np.array([np.interp(frequencies, b.frequencies, b.decays) for b in branches])
        highest = np.array([[branch.highest] for branch in branches])
        along = np.multiply.outer((k * np.sin(radians)).ravel(), [1, 0][: scheme.dimension - 1])

        # Just outside the unit circle, a mode that is not damped shows which way it goes.
        steady = HalfSpace(scheme, axis, sign, Waves(np.array([1 + 1e-9 + 0j]), 0 * along[:1]))
        z = np.exp((1e-12 if steady.simple else 1e-9) - 1j * np.tile(frequencies, len(angles)))
        self._half = half = HalfSpace(scheme, axis, sign, Waves(z, along))
        outward = half.kappa.copy()
        outward[:, half.incoming] **= -1
        expected = np.exp(k * (1j * np.cos(radians) - decay / frequencies / np.cos(radians)))
        self._wave = np.abs(outward - expected.reshape(-1, 1)).argmin(axis=1)
        leaves = np.isin(self._wave, np.arange(outward.shape[1])[half.outgoing])
        self._exists = (frequencies <= highest) & leaves.reshape(k.shape)
        if scheme.dimension == 1 and half.simple:  # its one mode goes on above the highest, damped
            self._wave[:], self._exists[:] = half.outgoing.start, highest > 0

        # As many incoming modes are physical as reach κ = 1 at z = 1. They are those that are
        # longest and nearest to equilibrium.
        count = int((np.abs(steady.line.modes.mu[0, steady.incoming]) < 0.01).sum())
        shapes = half.populations[..., half.incoming]
        sizes = np.linalg.norm([scheme.collision @ shapes - shapes, shapes], axis=2)
        ranks = sizes[0] / sizes[1] * np.abs(half.line.modes.mu[:, half.incoming])
        self._physical = ranks.argsort(axis=1).argsort(axis=1) < count
        self._shown = scheme.moment_matrix[scheme.conserved[0]] @ half.populations

    def reflection(self, echo: Echo) -> Reflection:
        half, wave = self._half, (np.arange(len(self._wave)), self._wave)
        mismatch, kappa = echo(half), half.kappa[:, half.incoming]
        amplitudes = inverted(half.unknowns(mismatch)) @ mismatch.mT[wave][..., None]
        returning = self._shown[:, half.incoming, None] * amplitudes[:, : kappa.shape[1]]
        alike = np.abs(kappa[..., None] - kappa[:, None]) < _ALIKE
        with np.errstate(all="ignore"):
            sizes = np.abs((alike @ returning)[..., 0] / self._shown[wave][:, None])
        kinds = (sizes.max(axis=1, where=w, initial=0) for w in (self._physical, ~self._physical))
        return Reflection(
            *(np.where(self._exists, k.reshape(self._exists.shape), np.nan) for k in kinds)
        )
