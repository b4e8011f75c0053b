"""Writing machine code as if it were Python: numbers, vectors, arrays and loops on llvmlite.ir.

Arithmetic on a `Value` computes nothing. It appends an instruction to the function being written,
and returns the result's `Value`. A loop's body likewise runs once, to write itself:

    code = Code("x y")
    for vector in code.vectors(code.first, code.last, lanes=4):
        vector.store(code.y, 2 * vector.load(code.x) + 1)

Every function takes named arrays, a range `first` to `last` of items to work on, and a `step`.
Reals follow numpy: a Python number takes the precision of the `Value` that it meets, single and
double give double, and a store rounds to the precision of its array.
"""

import operator
import platform
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.lib.mixins import NDArrayOperatorsMixin

from lbmbc.arrays import Precision
from lbmbc.lattice.native import Kernel

_INTEGER, _LANE = ir.IntType(64), ir.IntType(32)
_DOUBLE, _SINGLE = ir.DoubleType(), ir.FloatType()
_TYPES = {"int64": _INTEGER, "float64": _DOUBLE, "float32": _SINGLE}
_SIGNATURE = ir.FunctionType(ir.VoidType(), [_INTEGER] * 4)
_FLUSH_TO_ZERO = 0x8040  # the bits FTZ and DAZ of the register MXCSR

_INSTRUCTIONS = {  # of a numpy function: on integers, and on reals
    "add": ("add", "fadd"),
    "subtract": ("sub", "fsub"),
    "multiply": ("mul", "fmul"),
    "divide": (None, "fdiv"),
    "bitwise_and": ("and_", None),
}
_COMPARISONS = {
    "less": "<",
    "less_equal": "<=",
    "greater": ">",
    "greater_equal": ">=",
    "equal": "==",
    "not_equal": "!=",
}
_INTRINSICS = {"sqrt": "sqrt", "absolute": "fabs", "floor": "floor", "ceil": "ceil"}


def _remainder(a: Any, b: Any) -> Any:
    """C's exact remainder, moved to the sign of b."""
    rest = np.fmod(a, b)
    moved = np.where(np.sign(rest) == np.sign(b), rest, rest + b)
    return np.where(rest == 0, np.copysign(0.0, b), moved)


_COMPOSED: dict[str, Callable[..., Any]] = {
    "positive": lambda a: a,
    "sign": lambda a: np.where(a > 0, 1.0, np.where(a < 0, -1.0, a)),
    "maximum": lambda a, b: np.where(a != a, a, np.where(a > b, a, b)),  # a NaN wins, as in numpy
    "minimum": lambda a, b: np.where(a != a, a, np.where(a < b, a, b)),
    "remainder": _remainder,
}
_C_NAMES = {"power": "pow"}
"""Any other function is the C library's of the same name, with `arc` shortened to `a`."""


class Value(NDArrayOperatorsMixin):
    """An integer, a real, a condition or a vector of them, in the function being written."""

    def __init__(self, code: "Code", ssa: Any) -> None:
        self.code, self.ssa = code, ssa

    @property
    def lanes(self) -> int:
        """0 for a single number."""
        return int(getattr(self.ssa.type, "count", 0))

    def __array_ufunc__(self, ufunc: np.ufunc, _: str, *inputs: Any, **options: Any) -> "Value":
        code, name = self.code, ufunc.__name__
        builder = code.builder
        if name in _COMPOSED:
            return Value(code, code.alike(self, _COMPOSED[name](*inputs))[1])
        operands = code.alike(*inputs)
        real = _element(operands[0].type) in (_DOUBLE, _SINGLE)
        if name in _INSTRUCTIONS:
            write = getattr(builder, str(_INSTRUCTIONS[name][real]))
            result = write(*operands, flags=["contract"] * (real and code.fusing))
        elif name in _COMPARISONS:
            # A NaN differs from everything, and fails every other comparison.
            of_reals = builder.fcmp_unordered if name == "not_equal" else builder.fcmp_ordered
            compare = of_reals if real else builder.icmp_signed
            result = compare(_COMPARISONS[name], *operands)
        elif name == "negative":
            result = builder.fneg(*operands) if real else builder.neg(*operands)
        elif name in _INTRINSICS:
            result = code.intrinsic(_INTRINSICS[name], operands)
        else:
            result = code.by_lane(_C_NAMES.get(name, name.replace("arc", "a")), operands)
        return Value(code, result)

    def __array_function__(self, function: Any, _: Any, inputs: Any, options: Any) -> "Value":
        """Only np.where."""
        assert function is np.where
        condition, *choices = inputs
        if not isinstance(condition, Value):
            return Value(self.code, self.code.alike(*choices)[0 if condition else 1])
        chosen = self.code.alike(condition, *choices)
        return Value(self.code, self.code.builder.select(*chosen))

    def __getitem__(self, lane: int) -> "Value":
        return Value(self.code, self.code.builder.extract_element(self.ssa, _LANE(lane)))

    def astype(self, precision: Precision) -> "Value":
        return Value(self.code, self.code.converted(self, _TYPES[precision], self.lanes))

    def shuffled(self, picks: Sequence[int], other: "Value | None" = None) -> "Value":
        """The vector of these lanes, which count on through those of `other`."""
        order = ir.Constant(ir.VectorType(_LANE, len(picks)), list(picks))
        second = self.ssa if other is None else other.ssa
        return Value(self.code, self.code.builder.shuffle_vector(self.ssa, second, order))

    def total(self) -> "Value":
        """The sum over the lanes."""
        if self.lanes == 1:
            return self[0]
        lanes = range(self.lanes)
        half = self.lanes // 2
        folded: Value = self.shuffled(lanes[:half]) + self.shuffled(lanes[half:])
        return folded.total()


def _element(kind: Any) -> Any:
    return getattr(kind, "element", kind)


def _suffix(kind: Any) -> str:
    """How the name of an intrinsic says this type: f64, or v8f32."""
    lanes = f"v{kind.count}" if isinstance(kind, ir.VectorType) else ""
    return f"{lanes}{_element(kind).intrinsic_name}"


@dataclass
class Carried:
    """A value that one turn of a loop hands to the next."""

    value: Any


class Pointer:
    """An array of reals or of integers. `array + n` starts n entries further on."""

    def __init__(self, code: "Code", ssa: Any) -> None:
        self.code, self.ssa = code, ssa

    def __add__(self, offset: Any) -> "Pointer":
        return Pointer(self.code, self.code.builder.gep(self.ssa, self.code.alike(offset)))

    def __getitem__(self, index: Any) -> Any:
        return Value(self.code, self.code.builder.load((self + index).ssa))

    def __setitem__(self, index: Any, value: Any) -> None:
        ssa = self.code.converted(value, self.ssa.type.pointee, 0)
        self.code.builder.store(ssa, (self + index).ssa)

    def record(self, index: Any, fields: int) -> list[Any]:
        """Row `index` of a table with that many columns."""
        row = self + index * fields
        return [row[k] for k in range(fields)]


@dataclass(frozen=True)
class Vector:
    """Entries `start` to `start + lanes` of any array: all of them, or those that `mask` keeps."""

    code: "Code"
    start: Any
    lanes: int
    mask: Value | None = None

    def load(self, array: Pointer) -> Any:
        """Zero where masked."""
        code, pointer = self.code, self._pointer(array)
        if self.mask is None:
            return Value(code, code.builder.load(pointer, align=4))
        kind = pointer.type.pointee
        operands = [pointer, _LANE(4), self.mask.ssa, ir.Constant(kind, None)]
        return Value(code, code.call(f"llvm.masked.load.{_suffix(kind)}.p0", kind, operands))

    def store(self, array: Pointer, value: Any) -> None:
        code, pointer = self.code, self._pointer(array)
        ssa = code.converted(value, array.ssa.type.pointee, self.lanes)
        if self.mask is None:
            code.builder.store(ssa, pointer, align=4)
        else:
            operands = [ssa, pointer, _LANE(4), self.mask.ssa]
            code.call(f"llvm.masked.store.{_suffix(ssa.type)}.p0", ir.VoidType(), operands)

    def prefetch(self, array: Pointer) -> None:
        """Ask for these entries to be brought into the cache. Any address is allowed."""
        pointer = self.code.builder.bitcast((array + self.start).ssa, ir.IntType(8).as_pointer())
        read, into_every_cache, data = map(_LANE, (0, 3, 1))
        self.code.call("llvm.prefetch.p0", ir.VoidType(), [pointer, read, into_every_cache, data])

    def _pointer(self, array: Pointer) -> Any:
        kind = ir.VectorType(array.ssa.type.pointee, self.lanes).as_pointer()
        return self.code.builder.bitcast((array + self.start).ssa, kind)


class Code:
    """A function being written. `reals` and `integers` name its arrays, which become attributes.

    The reals are doubles, but for those that are also named in `stored`, which have the lattice's
    `precision`. With `fusing`, the compiler may round a product and a sum once, where they are
    written apart.
    """

    def __init__(
        self,
        reals: str,
        integers: str = "",
        precision: Precision = "float64",
        *,
        stored: str = "values",
        fusing: bool = False,
    ) -> None:
        self.fusing = fusing
        kinds = {name: precision if name in stored.split() else "float64" for name in reals.split()}
        self.arrays: dict[str, str] = {**kinds, **dict.fromkeys(integers.split(), "int64")}
        self.module = ir.Module()
        function = ir.Function(self.module, _SIGNATURE, "kernel")
        function.attributes.add("nounwind")
        self.builder = ir.IRBuilder(function.append_basic_block())
        table, self.first, self.last, self.step = (Value(self, ssa) for ssa in function.args)
        addresses = self._pointer(table, _INTEGER)
        self._pointers = {
            name: self._pointer(addresses[k], _TYPES[kind])
            for k, (name, kind) in enumerate(self.arrays.items())
        }

    def __getattr__(self, name: str) -> Pointer:
        return self._pointers[name]

    def finish(self) -> Kernel:
        self.builder.ret_void()
        return Kernel(str(self.module), {n: np.dtype(k).type for n, k in self.arrays.items()})

    def range(
        self, start: Any, stop: Any, stride: int = 1, carry: Sequence[Carried] = ()
    ) -> Iterator[Any]:
        """A loop. After it, each of `carry` holds what the last turn left there."""
        builder = self.builder
        counter = Carried(start)
        entering = [self.alike(each.value)[0] for each in (counter, *carry)]
        before = builder.block
        test, body, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        merged = [builder.phi(ssa.type) for ssa in entering]
        for each, phi, ssa in zip((counter, *carry), merged, entering, strict=True):
            phi.add_incoming(ssa, before)
            each.value = Value(self, phi)
        builder.cbranch((counter.value < stop).ssa, body, after)
        builder.position_at_end(body)
        yield counter.value
        counter.value = counter.value + stride
        for each, phi in zip((counter, *carry), merged, strict=True):
            phi.add_incoming(each.value.ssa, builder.block)
            each.value = Value(self, phi)
        builder.branch(test)
        builder.position_at_end(after)

    def vectors(
        self, start: Any, stop: Any, lanes: int, carry: Sequence[Carried] = ()
    ) -> Iterator[Vector]:
        """A loop over whole vectors, and then one masked vector for what is left, if anything."""
        whole = start + ((stop - start) & -lanes)
        for index in self.range(start, whole, lanes, carry):
            yield Vector(self, index, lanes)
        for index in self.range(whole, stop, lanes, carry):
            lane = Value(self, ir.Constant(ir.VectorType(_INTEGER, lanes), list(range(lanes))))
            yield Vector(self, index, lanes, operator.lt(lane, stop - index))

    def tabulated(
        self, function: Callable[[Vector], list[Any]], start: Any, stop: Any, lanes: int, most: int
    ) -> Callable[[Vector], list[Any]]:
        """A loop that keeps a function's values at up to `most` entries. Returns their look-up.

        The last vector is not masked, so the function may read beyond `stop`, and must not write.
        """
        for index in self.range(start, stop, lanes):
            values, tables = function(Vector(self, index, lanes)), {}
            for k, value in enumerate(values):
                if isinstance(value, Value):
                    with self.builder.goto_entry_block():
                        table = self.builder.alloca(_element(value.ssa.type), most)
                    table.align, tables[k] = 64, Pointer(self, table)
                    Vector(self, index - start, lanes).store(tables[k], value)

        def look_up(nodes: Vector) -> list[Any]:
            own = Vector(self, nodes.start - start, lanes)
            return [own.load(tables[k]) if k in tables else v for k, v in enumerate(values)]

        return look_up

    @contextmanager
    def when(self, condition: Any) -> Iterator[None]:
        with self.builder.if_then(condition.ssa):
            yield

    @contextmanager
    def flushing(self) -> Iterator[None]:
        """Within it, an x86 processor takes subnormal numbers for zero. They would slow it."""
        if platform.machine().lower() not in ("x86_64", "amd64"):
            yield
            return
        builder, void = self.builder, ir.VoidType()
        usual, flushing = builder.alloca(_LANE), builder.alloca(_LANE)
        self.call("llvm.x86.sse.stmxcsr", void, [usual])
        builder.store(builder.or_(builder.load(usual), _LANE(_FLUSH_TO_ZERO)), flushing)
        self.call("llvm.x86.sse.ldmxcsr", void, [flushing])
        yield
        self.call("llvm.x86.sse.ldmxcsr", void, [usual])

    def fma(self, a: Any, b: Any, c: Any) -> Any:
        """a·b + c, rounded once where the processor can."""
        return Value(self, self.intrinsic("fmuladd", self.alike(a, b, c)))

    def invoke(self, address: Any, *arguments: Any) -> None:
        """Call another such function."""
        function = self.builder.inttoptr(address.ssa, _SIGNATURE.as_pointer())
        self.builder.call(function, self.alike(*arguments))

    def spread(self, value: Any, lanes: int) -> Any:
        """A number in every lane."""
        if not isinstance(value, Value):
            return Value(self, self.converted(value, _DOUBLE, lanes))
        if value.lanes or not lanes:
            return value
        empty = ir.Constant(ir.VectorType(value.ssa.type, lanes), None)
        single = self.builder.insert_element(empty, value.ssa, _LANE(0))
        return Value(self, single).shuffled([0] * lanes)

    def joined(self, values: Sequence[Value]) -> Value:
        """The vector of these reals."""
        ssa = ir.Constant(ir.VectorType(values[0].ssa.type, len(values)), None)
        for lane, value in enumerate(values):
            ssa = self.builder.insert_element(ssa, value.ssa, _LANE(lane))
        return Value(self, ssa)

    def alike(self, *operands: Any) -> list[Any]:
        """Values and Python numbers as llvmlite's values of one type."""
        written = [each for each in operands if isinstance(each, Value)]
        kinds = [_element(each.ssa.type) for each in written]
        plain = _DOUBLE if any(isinstance(each, float) for each in operands) else _INTEGER
        kind = next((real for real in (_DOUBLE, _SINGLE) if real in kinds), plain)
        lanes = max((each.lanes for each in written), default=0)
        return [self.converted(each, kind, lanes) for each in operands]

    def converted(self, value: Any, kind: Any, lanes: int) -> Any:
        """A Value or a Python number as llvmlite's, with that many lanes of that type."""
        wanted = ir.VectorType(kind, lanes) if lanes else kind
        if not isinstance(value, Value):
            number = kind(int(value) if kind == _INTEGER else float(value))
            return ir.Constant(wanted, [number] * lanes) if lanes else number
        ssa = self.spread(value, lanes).ssa
        if ssa.type == wanted or isinstance(_element(ssa.type), ir.IntType):
            return ssa
        return (self.builder.fpext if kind == _DOUBLE else self.builder.fptrunc)(ssa, wanted)

    def call(self, name: str, result: Any, operands: Sequence[Any]) -> Any:
        if name not in self.module.globals:
            ir.Function(
                self.module, ir.FunctionType(result, [each.type for each in operands]), name
            )
        return self.builder.call(self.module.globals[name], operands)

    def intrinsic(self, name: str, operands: Sequence[Any]) -> Any:
        kind = operands[0].type
        return self.call(f"llvm.{name}.{_suffix(kind)}", kind, operands)

    def by_lane(self, name: str, operands: Sequence[Any]) -> Any:
        """A function of the C library, on numbers or on each lane of vectors, in doubles."""
        vectors = [Value(self, each).astype("float64") for each in operands]
        if not vectors[0].lanes:
            return self.call(name, _DOUBLE, [each.ssa for each in vectors])
        lanes = ([vector[k].ssa for vector in vectors] for k in range(vectors[0].lanes))
        return self.joined([Value(self, self.call(name, _DOUBLE, each)) for each in lanes]).ssa

    def _pointer(self, address: Value, kind: Any) -> Pointer:
        return Pointer(self, self.builder.inttoptr(address.ssa, kind.as_pointer()))
