"""An experiment that is ready to run."""

import hashlib
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from pydantic import TypeAdapter

from lbmbc.analysis.stability import require_stable
from lbmbc.arrays import Array
from lbmbc.boundaries.kinds import KINDS
from lbmbc.boundaries.sides import Side, Sides
from lbmbc.config.boundary_specs import AnyBoundary, by_side, conditions_in
from lbmbc.config.definitions import warn_of_unused, with_formulas
from lbmbc.config.expressions import Names
from lbmbc.config.fields import DataFile
from lbmbc.config.interior_specs import ShapeFile
from lbmbc.config.loading import Config
from lbmbc.config.scheme_specs import SchemeSpec
from lbmbc.config.spec import Experiment, Output, Time, data_files, validate
from lbmbc.errors import InputError, under, warn
from lbmbc.experiment.precision import require_reachable, require_representable
from lbmbc.files import expanded
from lbmbc.inputs.boundary import make_sides
from lbmbc.inputs.initial import initial_and_outside
from lbmbc.inputs.interior import make_contents
from lbmbc.inputs.mesh import make_grid, require_dimension
from lbmbc.inputs.setting import Setting, require_moment
from lbmbc.inputs.solution import exact_fields
from lbmbc.inputs.watching import with_watching
from lbmbc.interior.contents import Contents
from lbmbc.lattice.faces import axis_sides
from lbmbc.lattice.grid import Grid
from lbmbc.schemes.scheme import Scheme

_DEFAULT_SIZE = {1: (1000, math.inf), 2: (40, math.inf), 3: (40, 1e9)}
"""In each dimension: about how many rows a result has by default, and its most bytes."""


@dataclass(frozen=True)
class Problem:
    """The arrays and objects that the solver takes, and the config that they came from."""

    config: Config
    spec: Experiment
    scheme: Scheme
    grid: Grid
    sides: Sides
    initial: Array  # (q, [z,] [y,] x)
    contents: Contents
    steps: int
    every: int
    stored: tuple[str, ...]
    file_digests: bytes  # of the masks and signals that were read
    exact: dict[str, Array]  # the known solution's moments, at the last step
    outside: Array | None  # (conserved, [z,] [y,] x), whose last nodes give the state outside

    @property
    def dt(self) -> float:
        return self.grid.dx / self.scheme.lattice_velocity

    @property
    def rows(self) -> int:
        return _rows(self.steps, self.every)

    def sides_for(self, boundary: Any) -> dict[str, Side]:
        """The sides that this experiment would have with another `boundary` section, as typed."""
        context = self.config.context
        valid = validate(TypeAdapter(AnyBoundary), boundary, context)
        _anchor(data_files(*(each.inflow for each in conditions_in(valid))), self.config.folder)
        setting = Setting(self.scheme, self.grid, self.steps, context.names)
        return make_sides(valid, setting, self.initial, self.outside)

    def resolved(self) -> str:
        """YAML that reruns this experiment from any folder, with its defaults written out."""
        output = Output(every=self.every, moments=list(self.stored))
        spec = self.spec.model_copy(update={"output": output, "sweep": None})
        data = spec.model_dump(mode="json", exclude_none=True)
        data = with_formulas(data, self.config.data, self.config.context.names)
        return yaml.safe_dump(data, sort_keys=False, allow_unicode=True, default_flow_style=None)

    def fingerprint(self) -> str:
        """Changes whenever the config or the contents of a data file do."""
        digest = hashlib.sha256(self.resolved().encode())
        if data_files(self.spec.initial):
            digest.update(self.initial.tobytes())
        digest.update(self.file_digests)
        return digest.hexdigest()


def prepare(config: Config) -> Problem:
    spec, names = config.experiment(), config.context.names
    inflows = [condition.inflow for condition in conditions_in(spec.boundary)]
    read_outside = spec.outside if isinstance(spec.outside, dict) else None
    _anchor(data_files(spec.initial, read_outside, spec.obstacles, *inflows), config.folder)
    single = spec.precision == "float32"
    with config.located():
        if single:
            require_reachable(conditions_in(spec.boundary))
        with under("scheme"):
            scheme = stable_scheme(spec.scheme, names, allow_unstable=spec.allow_unstable)
        grid = _grid(spec, scheme)
        steps = _steps(spec.time, grid.dx, scheme.lattice_velocity)
        setting = Setting(scheme, grid, steps, names)
        initial, outside = initial_and_outside(spec.initial, spec.outside, setting)
        if single:
            require_representable(scheme, initial)
        contents = make_contents(spec, setting)
        every, stored = _output(spec, setting)
        sides = make_sides(spec.boundary, setting, initial, outside, solids=bool(spec.obstacles))
        contents = with_watching(contents, spec.probes, spec.statistics, setting, sides, stored)
        exact = exact_fields(spec.exact or {}, setting, stored)
    warn_of_unused(config.data)
    digests = b"".join(map(_digest, data_files(spec.obstacles, *inflows, read_outside)))
    return Problem(
        config,
        spec,
        scheme,
        grid,
        sides,
        initial,
        contents,
        steps,
        every,
        stored,
        digests,
        exact,
        outside,
    )


def stable_scheme(
    spec: SchemeSpec, names: Names | None = None, *, allow_unstable: bool = False
) -> Scheme:
    scheme = spec.build(names or Names())
    if not (allow_unstable or spec.allow_unstable):
        try:
            require_stable(scheme)
        except InputError as error:
            raise InputError(error.reason, spec.written_key(error.key)) from None
    return scheme


def _anchor(files: list[DataFile | ShapeFile], folder: Path) -> None:
    """Make the paths absolute, so that the resolved config finds the files from any folder."""
    for datum in files:
        datum.file = str(folder / expanded(datum.file))


def _digest(datum: DataFile | ShapeFile) -> bytes:
    with Path(datum.file).open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()


def _grid(spec: Experiment, scheme: Scheme) -> Grid:
    with under("mesh"):
        require_dimension(spec.mesh, scheme)
    with under("boundary"):
        conditions = by_side(spec.boundary, scheme.dimension)
    lower_sides = (axis_sides(axis)[0] for axis in range(scheme.dimension))
    periodic = [KINDS[conditions[name].type].joins for name in lower_sides]
    with under("mesh"):
        return make_grid(spec.mesh, scheme, periodic)


def _steps(time: Time, dx: float, lattice_velocity: float) -> int:
    duration = (time.final or 0) * lattice_velocity / dx
    if not duration < 1e15:
        raise InputError("takes more than 1e15 steps. Shorten it.", "time.final")
    if 0 < duration < 0.5:
        warn(f"time.final is {duration:.1g} of a step. The run takes one whole step.")
    return time.steps or max(1, round(duration))


def _output(spec: Experiment, setting: Setting) -> tuple[int, tuple[str, ...]]:
    """The steps between stored rows, and the moments to store.

    A result that is too large gives up the moments that are not conserved first, and then rows.
    """
    scheme, steps = setting.scheme, setting.steps
    rows, most_bytes = _DEFAULT_SIZE[scheme.dimension]
    fields_that_fit = most_bytes / (8 * math.prod(setting.grid.nodes))
    usual = spec.output.every or max(1, round(steps / rows))
    all_fit = fields_that_fit >= _rows(steps, usual) * scheme.q
    default = scheme.moment_names if all_fit else scheme.conserved_names
    stored = tuple(dict.fromkeys(spec.output.moments or default))
    taken = {"solid": spec.obstacles, "forces": spec.obstacles, "probes": spec.probes}
    for name in stored:
        require_moment(name, scheme.moment_names, "output.moments")
        if taken.get(name):
            reason = "is the name of another part of this result. Rename the moment."
            raise InputError(reason, f"scheme.moments.{name}")
    intervals = max(1, int(min(fields_that_fit / len(stored) - 1, steps)))
    return spec.output.every or max(usual, math.ceil(steps / intervals)), stored


def _rows(steps: int, every: int) -> int:
    """The start, each `every`-th step, and the last one."""
    return -(-steps // every) + 1
