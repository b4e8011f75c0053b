"""The stages of a step: what acts on the lattice between one collision and the next."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from lbmbc.arrays import Array, Indices
from lbmbc.lattice.layout import Layout
from lbmbc.lattice.rider import Rider

if TYPE_CHECKING:  # it needs llvmlite, so `kernels` import it when they are called
    from lbmbc.lattice.binding import Bound

State = dict[str, Array]
"""Named arrays from which something can go on exactly as it would have."""

Series = Callable[[Indices], Array]
"""Step numbers (n,) to values (n, ...)."""


def nested(prefix: str, state: State) -> State:
    return {f"{prefix}/{name}": values for name, values in state.items()}


def part(prefix: str, state: State) -> State:
    """Undo `nested`."""
    start = f"{prefix}/"
    return {name.removeprefix(start): v for name, v in state.items() if name.startswith(start)}


class Stage:
    """Steps come in blocks of even length, and what a stage knows of them is loaded once a block.

    `apply` is a stage's definition. The compiled backend runs its `kernels` if it has any, and
    otherwise calls `apply` between its own kernels, one step at a time.
    """

    unbroken: Sequence[range] = ()
    """Rows near an end of the lattice that its kernels must get in one slab."""

    offsets: Array | None = None
    """What it adds in the present block whatever the lattice holds, which counts as forcing."""

    def apply(self, values: Array, step: int) -> None:
        """Act on the lattice as the collision of this step has left it."""
        raise NotImplementedError

    def kernels(self, values: Array, cuts: Indices) -> "list[Bound] | None":
        """The machine code that does what `apply` does. `cuts` are the slabs' first rows."""
        return None

    def rider(self) -> Rider | None:
        """What the compiled collision is to do for it. Only one stage may have one."""
        return None

    def compiled_steps(self, count: int) -> None:
        """Its kernels have taken this many steps."""

    @property
    def decaying(self) -> list[Array]:
        """Flat arrays of its own in which values may decay until they turn subnormal."""
        return []

    def load(self, steps: Indices) -> None:
        """Get ready for the block of these steps."""

    def state(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        for name, values in self.state().items():
            values[...] = state[name]

    @property
    def nbytes(self) -> int:
        """The memory that the stage's state takes."""
        return sum(values.nbytes for values in self.state().values())


class Assignment(Stage):
    """Item j sets  slots[j] = Σ_k weights[k, j] · sources[k, j] + offsets[j].

    `sources` (terms, items) are slots too, and none may be the target of another item. Without
    `weights` they are plain copies. `offsets` is constant, or a series with a block's rows.

    Items are kept in the order of their `rows`: by default those of their first source, since an
    item must act after that has been collided, and before it streams away.
    """

    def __init__(
        self,
        layout: Layout,
        slots: Indices,
        sources: Indices,
        weights: Array | None = None,
        offsets: Array | Series | None = None,
        *,
        rows: Indices | None = None,
        block: int = 1,
    ) -> None:
        rows = layout.row(sources[0]) if rows is None else rows
        self.order = np.argsort(rows, kind="stable")
        self.rows = rows[self.order]
        self.targets = layout.addresses(slots[self.order])
        self.sources = layout.addresses(sources[:, self.order])
        self.weights = None
        if weights is not None:
            self.weights = np.ascontiguousarray(
                np.broadcast_to(weights, sources.shape)[:, self.order]
            )
        self._series = offsets if callable(offsets) else None
        self.offsets: Array | None = None
        if callable(offsets):
            self.offsets = np.zeros((block, len(slots)))
        elif offsets is not None:
            self.offsets = np.array([offsets[self.order]], dtype=float)
        self._by_parity = list(zip(self.sources, self.targets, strict=True))
        self._read = np.empty(sources.shape, layout.precision)
        self._total = self._read[0] if len(sources) == 1 else np.zeros(len(slots))

    def apply(self, values: Array, step: int) -> None:
        sources, targets = self._by_parity[step & 1]
        values.take(sources, None, self._read, "clip")
        if self.weights is not None:
            np.multiply(self._read, self.weights, self._read)
        if len(self._read) != 1:
            np.add.reduce(self._read, out=self._total)
        if self.offsets is not None:
            np.add(self._total, self.offsets[step % len(self.offsets)], self._total)
        values.put(targets, self._total)

    def kernels(self, values: Array, cuts: Indices) -> "list[Bound]":
        from lbmbc.lattice.binding import bind_assignment

        return [bind_assignment(self, values)]

    def load(self, steps: Indices) -> None:
        if self._series and self.offsets is not None:
            self.offsets[:] = self._series(steps)[:, self.order]


class Recording(Stage):
    """Copies the values of `slots` at each step of a block. `rows` says when, as in Assignment."""

    def __init__(self, layout: Layout, slots: Indices, rows: Indices, block: int) -> None:
        order = np.argsort(rows, kind="stable")
        self.rows, self._unsorted = rows[order], np.argsort(order)
        self.sources = layout.addresses(slots[order])
        self.record = np.zeros((block, len(slots)))

    def apply(self, values: Array, step: int) -> None:
        self.record[step % len(self.record)] = values[self.sources[step & 1]]

    def kernels(self, values: Array, cuts: Indices) -> "list[Bound]":
        from lbmbc.lattice.binding import bind_recording

        return [bind_recording(values, self.sources, self.record, self.rows)]

    def recorded(self, steps: range) -> Array:
        """(steps, slots), for steps of the present block."""
        first = steps.start % len(self.record)
        return self.record[first : first + len(steps)].take(self._unsorted, axis=1)
