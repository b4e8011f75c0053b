"""An experiment as it was written: reading it, overriding keys, and pointing at its faults."""

import copy
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from lbmbc.config.boundary_specs import default_type
from lbmbc.config.definitions import defined_names
from lbmbc.config.expressions import COORDINATES, canonical
from lbmbc.config.fields import Context
from lbmbc.config.scheme_specs import AnyScheme, SchemeSpec
from lbmbc.config.spec import Experiment, validate
from lbmbc.config.text import read_text
from lbmbc.config.yamlfile import MAX_BYTES, parse_yaml
from lbmbc.errors import InputError, under, warn
from lbmbc.lattice.faces import SIDES, side_names
from lbmbc.schemes.scheme import Scheme

_PAIRS = (
    ("time.final", "time.steps"),
    ("scheme.courant", "scheme.velocity"),
    ("scheme.omega", "scheme.tau"),
)
_RIVALS = {one: other for pair in _PAIRS for one, other in (pair, pair[::-1])}
"""Setting one of these replaces the other."""


@dataclass(frozen=True)
class Config:
    """The data of an experiment, not yet validated, and where each key came from."""

    data: Mapping[str, Any]
    path: Path | None = None
    lines: Mapping[str, int] = field(default_factory=dict)
    changes: Mapping[str, Any] = field(default_factory=dict)
    folder: Path = field(default_factory=Path.cwd)  # of the data files

    @classmethod
    def read(cls, path: Path) -> "Config":
        if not path.suffix and not os.path.lexists(path):
            reason = (
                "does not exist. Check the path, or write an example to it: see `lbmbc examples`."
            )
            raise InputError(reason, where=str(path))
        data, lines = parse_yaml(read_text(path, MAX_BYTES), str(path))
        if not isinstance(data, dict) or not data:
            raise InputError(
                f"{'is not a map of keys' if data else 'is empty'}. An experiment needs scheme, "
                "mesh and time; `lbmbc examples d1q2_omega2` prints one.",
                where=str(path),
            )
        return cls(data, path, lines, folder=path.parent.absolute())

    def changed(self, changes: Mapping[str, Any]) -> "Config":
        """With these dotted keys set; None removes a key, and a key that is set is not swept.

        A section is set before the keys inside it, earlier ones included, so that none is lost.
        """
        data = copy.deepcopy(dict(self.data))
        result = replace(self, data=data, changes={**self.changes, **changes})
        sections = tuple(f"{key}." for key in changes)
        due = [key for key in result.changes if key in changes or key.startswith(sections)]
        with result.located():
            # The boundary comes last, since its sides and its default follow from the mesh.
            for key in sorted(due, key=lambda key: (key.startswith("boundary"), key.count("."))):
                value = result.changes[key]
                rival = _RIVALS.get(key) if value is not None else None
                if rival and result.changes.get(rival) is not None:
                    raise InputError(f"replaces {rival}. Set or sweep only one of them.", key)
                if isinstance(data.get("sweep"), dict):
                    for settled in (*_keys_of(key, value), rival):
                        data["sweep"].pop(settled, None)
                _assign(data, key, copy.deepcopy(value))
                if rival:
                    _assign(data, rival, None)
        return result

    @property
    def name(self) -> str:
        name = self.data.get("name")
        name = str(name) if name else self.path.stem if self.path else "experiment"
        if unfit := re.search("[\0\ud800-\udfff]", name):
            reason = f"holds {unfit[0]!a}, which a result cannot store. Give a `name` without it."
            raise InputError(reason, "name", self._where("name") if self.path else "")
        return name

    @cached_property
    def context(self) -> Context:
        with self.located(), under("define"):
            return Context(defined_names(self.data), _dimension(self.data))

    def experiment(self) -> Experiment:
        data = {"boundary": default_type(self.context.dimension), **self.data}
        with self.located():
            spec = validate(TypeAdapter(Experiment), data, self.context)
        spec.name = self.name
        return spec

    @contextmanager
    def located(self) -> Iterator[None]:
        """Add the file and the line to an InputError that has only a key."""
        try:
            yield
        except InputError as error:
            if error.where or not self.path:
                raise
            raise InputError(error.reason, error.key, self._where(error.key)) from None

    def _where(self, key: str) -> str:
        parts = key.split(".")
        prefixes = [".".join(parts[:count]) for count in range(len(parts), 0, -1)]
        changed = next((prefix for prefix in prefixes if prefix in self.changes), None)
        if changed and f"sweep.{changed}" in self.lines:
            return f"{self.path}, line {self.lines[f'sweep.{changed}']}"
        if changed:
            return f"{self.path}, with {changed} overridden"
        line = next((f", line {self.lines[p]}" for p in prefixes if p in self.lines), "")
        inside = [other for other in self.changes if other.startswith(f"{key}.")]
        return f"{self.path}{line}" + (f", with {', '.join(inside)} overridden" if inside else "")


def _dimension(data: Mapping[str, Any]) -> int:
    """That of the mesh as it is written, valid or not."""
    mesh = data.get("mesh")
    if not isinstance(mesh, Mapping):
        return 1
    axes = np.size(np.array(mesh.get("nodes"), dtype=object))
    return min(3, max(1, axes, len(mesh.keys() & COORDINATES)))


def _keys_of(key: str, value: Any) -> Iterator[str]:
    """The key, and all those that its value spells out."""
    yield key
    for part, inner in value.items() if isinstance(value, Mapping) else ():
        yield from _keys_of(f"{key}.{part}", inner)


def _assign(data: dict[str, Any], key: str, value: Any) -> None:
    *parents, last = key.split(".", 1) if key.startswith("sweep.") else key.split(".")
    node: Any = data
    for depth, part in enumerate([*parents, last]):
        if isinstance(node, list) and part.isdecimal() and int(part) < len(node):
            slot: int | str = int(part)
        elif isinstance(node, dict):
            slot = part
            is_boundary = (depth, part) == (0, "boundary")
            node.setdefault(slot, default_type(_dimension(data)) if is_boundary else {})
        else:
            raise InputError(f"cannot be set: {'.'.join(parents[:depth])} has no '{part}'.", key)
        if depth == len(parents):
            break
        if parents[0] == "boundary":
            node[slot] = _opened(node[slot], [*parents, last][depth + 1], data)
        node = node[slot]
    node[slot] = value
    if isinstance(node, dict) and value is None:
        del node[slot]


def _opened(boundary: Any, part: str, data: Mapping[str, Any]) -> Any:
    """Spell out a boundary's short forms, so that one side or one option can be set."""
    if part in SIDES and not (isinstance(boundary, dict) and SIDES.keys() & boundary.keys()):
        return {name: copy.deepcopy(boundary) for name in side_names(_dimension(data))}
    return {"type": boundary} if isinstance(boundary, str) else boundary


def load_config(path: Path, overrides: Iterable[str] = ()) -> Config:
    """Read a file and apply KEY=VALUE overrides, whose values are YAML."""
    config, changes = Config.read(path), {}
    for override in overrides:
        written, equals, text = override.partition("=")
        parts = [canonical(part) for part in written.strip().split(".")]
        key, where = ".".join(parts), f"--set {override}"
        if not equals or not all(parts):
            raise InputError(
                "is not KEY=VALUE. Write it as in --set scheme.omega=1.9.", where=where
            )
        meant = [known for known in config.lines if known.endswith(f".{key}")]
        if meant and parts[0] not in Experiment.model_fields:
            raise InputError(f"needs the whole key. Did you mean '{meant[0]}'?", where=where)
        changes[key] = parse_yaml(text, f"--set {written}")[0]
        if changes[key] is None and not (meant or key in config.lines):
            warn(f"{where} removes nothing, since {path} has no such key.")
    return config.changed(changes)


def scheme_spec(data: Any, context: Context | None = None) -> SchemeSpec:
    return validate(TypeAdapter[SchemeSpec](AnyScheme), data, context)


def scheme_of(config: Config) -> Scheme:
    """The scheme of a file, stable or not. The file needs no other section."""
    with config.located():
        if config.data.keys() - {"name", "description", "define", "scheme", "allow_unstable"}:
            config.experiment()
        context = config.context
        with under("scheme"):
            return scheme_spec(config.data.get("scheme"), context).build(context.names)
