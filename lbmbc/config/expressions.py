"""Arithmetic in config values. Text is parsed into a tree, and never executed.

All numbers are floats, so no expression can build a huge integer: 9**9**9 overflows at once.
"""

import ast
import math
import operator
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from itertools import pairwise

from lbmbc.config.functions import FUNCTIONS, builder
from lbmbc.config.text import plain_signs
from lbmbc.errors import InputError, suggestion, under
from lbmbc.schemes.expression import Expression, apply, constant, variable

MAX_LENGTH = 4000
MAX_DEPTH = 200
MAX_SIZE = 50_000
"""Operations once all defined names are written out: each may double the one before it."""
MAX_NUMBER = 1e30
"""Room for any system of units, while products and ratios of settings cannot overflow."""

GREEK = {"ω": "omega", "π": "pi", "λ": "lambda"}

COORDINATES = ("x", "y", "z")
VELOCITY_COMPONENTS = ("cx", "cy", "cz")

_FUNCTION_DEPTH = 50
"""Room in a tree for the several operations that one `bump` or `heaviside` stands for."""


def _truth(value: Expression) -> Expression:
    return apply("not_equal", value, 0)


_OPERATORS: dict[type, Callable[..., Expression]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.Mod: partial(apply, "remainder"),
    ast.USub: operator.neg,
    ast.UAdd: lambda value: value,
    ast.Lt: partial(apply, "less"),
    ast.LtE: partial(apply, "less_equal"),
    ast.Gt: partial(apply, "greater"),
    ast.GtE: partial(apply, "greater_equal"),
    ast.Eq: partial(apply, "equal"),
    ast.NotEq: partial(apply, "not_equal"),
    ast.And: lambda left, right: _truth(left) * _truth(right),
    ast.Or: lambda left, right: apply("maximum", _truth(left), _truth(right)),
    ast.Not: lambda value: apply("equal", value, 0),
}
KEYWORDS = ("and", "or", "not")
_SPELLINGS = {"^": "**", "≤": "<=", "≥": ">=", "≠": "!=", "√": " sqrt"}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?)|[^\W\d]\w*"
)
_FIXES = (
    (r"(?i)\.(csv|txt|dat|tsv|np[yz])$", "To read data from a file, write {file: PATH}."),
    (r"[&|~]|!(?!=)", "Join conditions with and, or, not, as in x > 0 and x < 1."),
    (r"\bif\b", "Choose between two values with where(condition, a, b)."),
    (r"^[^)]*\([^)]*$", "Close the bracket. Inside […] or {…}, quote what holds a comma."),
    (r"\b(np|numpy|math)\.", "Write functions and constants without a prefix, as in sin(pi*x)."),
    (r"(?<![<>=!])=(?!=)", "Write the right-hand side alone, or compare with ==."),
    (r"\d,\d", "Write numbers with a decimal point and no comma, as in 1.5 or 1000."),
    (r"(?:\b[\d.]+(?![eEdD][-+]?\d)|\)) *[(a-zA-Z]", "Write each product with *, as in 2*x."),
    ("", "Use numbers, + - * / **, comparisons and functions, as in 2*sin(pi/3)."),
)
"""For text that does not parse, the advice of the first pattern that it matches."""


def canonical(name: str) -> str:
    """One spelling for a name: ω and omega are the same."""
    name = unicodedata.normalize("NFKC", name)
    return GREEK.get(name, name)


def _plain(text: str) -> str:
    """Powers, fractions and signs as Python spells them."""
    source = re.sub("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"**(\g<0>)", text.strip().strip("“”„‘’"))
    source = plain_signs(unicodedata.normalize("NFKC", re.sub("[¼½¾⅓⅔]", r"(\g<0>)", source)))
    source = re.sub(r"√([\w.]+)(?![\w.(^]|\*\*)", r"√(\1)", source)
    return " ".join(source.translate(str.maketrans(_SPELLINGS)).split())


def _parse(text: str) -> ast.expr:
    def python_token(match: re.Match[str]) -> str:
        if match["number"]:  # always a float, so that 010 is ten
            return match[0].lower().replace("d", "e") + (
                "" if re.search("[.eEdD]", match[0]) else "."
            )
        if match[0] in KEYWORDS:
            return f" {match[0]} "
        return " _" + canonical(match[0])  # so that `lambda` is no keyword

    source = _plain(text)
    if "#" in source:
        raise SyntaxError
    source = _TOKEN.sub(python_token, source).strip()
    tree = ast.parse(source, mode="eval").body
    for node in ast.walk(tree):
        _refuse_decimal_comma(node, source.encode())
    return tree


def _refuse_decimal_comma(node: ast.AST, source: bytes) -> None:
    """max(x, 0,5) may mean 0.5. Where a function's arguments are fixed, their count shows it."""
    match node:
        case ast.Call(func=ast.Name(id=name), args=arguments) if name[1:] in FUNCTIONS:
            function = FUNCTIONS[name[1:]]
            if not function.fewest < len(arguments) <= function.most:
                return
            for before, after in pairwise(arguments):
                around = source[(before.end_col_offset or 0) - 1 : after.col_offset + 1]
                if re.fullmatch(rb"\.,\d", around):  # a whole number has been given a point
                    raise InputError(
                        f"has a comma between two digits in {name[1:]}(…), which is ambiguous. "
                        "Write a decimal point, or a space after a comma that ends an argument."
                    )


@dataclass(frozen=True)
class Names:
    """What the names in an expression stand for.

    A definition comes before a variable of the same name, and a variable before a constant. So
    a user's own `e` or `z` keeps its meaning.

    >>> Names().extended({"D": "20", "r": "abs(x) - D/2"}, ["x"]).parse("2*r", ["x"])({"x": 4})
    array(-12.)
    """

    definitions: Mapping[str, Expression] = field(default_factory=dict)
    constants: Mapping[str, float] = field(default_factory=lambda: {"pi": math.pi, "e": math.e})
    functions: Mapping[str, Callable[..., Expression]] = field(default_factory=dict)
    """Those of one section, besides the mathematical ones."""

    def hiding(self, names: Collection[str]) -> "Names":
        """Without the constants of these names, which mean something else here."""
        return replace(self, constants={k: v for k, v in self.constants.items() if k not in names})

    def extended(self, texts: Mapping[str, str], variables: Collection[str]) -> "Names":
        """With more definitions. Each may use those before it, and the variables."""
        definitions = dict(self.definitions)
        names = replace(self, definitions=definitions).hiding(texts.keys() - {"pi"})
        pending = [canonical(name) for name in texts]
        for name, text in texts.items():
            with under(name):
                unknown = set(pending) - {*definitions, *variables, *names.constants, *FUNCTIONS}
                if early := unknown & names_in(text):
                    reason = f"uses '{min(early)}' before it is defined. Define that above it."
                    raise InputError(reason)
                value = names.parse(text, variables)
                if value.is_constant:
                    _require_setting(value.value, text)
            definitions[pending.pop(0)] = value
        return names

    def parse(self, text: str, variables: Collection[str] = ()) -> Expression:
        """The tree of `text`, which may depend on the variables."""
        if len(text) > MAX_LENGTH:
            raise InputError(f"is longer than the limit of {MAX_LENGTH} characters. Shorten it.")
        try:
            return self._tree(_parse(text), {canonical(name): name for name in variables}, 0)
        except InputError:
            raise
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            fix = next(fix for pattern, fix in _FIXES if re.search(pattern, text))
            raise InputError(f"'{text[:80]}' is not arithmetic. {fix}") from None

    def number(self, text: str) -> float:
        """The value of `text` as a setting."""
        word = text.strip().lstrip("+-.")
        spelled_out = word.lower() in ("nan", "inf", "infinity") and word not in self.definitions
        return _require_setting(math.nan if spelled_out else self.parse(text).value, text)

    def _tree(self, node: ast.expr, variables: Mapping[str, str], depth: int) -> Expression:
        too_deep = f"nests more than the limit of {MAX_DEPTH} operations. Simplify it."
        if depth > MAX_DEPTH:
            raise InputError(too_deep)

        def of(*nodes: ast.expr) -> list[Expression]:
            return [self._tree(child, variables, depth + 1) for child in nodes]

        match node:
            case ast.Constant(value=float(number)):
                tree = constant(number)
            case ast.Name(id=name):
                tree = self._lookup(name[1:], variables)
            case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
                tree = _OPERATORS[type(sign)](*of(operand))
            case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
                tree = _OPERATORS[type(sign)](*of(left, right))
            case ast.BoolOp(op=word, values=conditions):
                tree = reduce(_OPERATORS[type(word)], of(*conditions))
            case ast.Compare(left=left, ops=signs, comparators=rest):
                sides = of(left, *rest)  # a < b < c is a < b and b < c
                tests = (_OPERATORS[type(sign)](*sides[k : k + 2]) for k, sign in enumerate(signs))
                tree = reduce(operator.mul, tests)
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                own = {canonical(key): function for key, function in self.functions.items()}
                if own and name[1:] not in own | FUNCTIONS:
                    hint = suggestion(name[1:], [*own, *FUNCTIONS])
                    raise InputError(f"'{name[1:]}' is no function. {hint}")
                tree = (own.get(name[1:]) or builder(name[1:], len(arguments)))(*of(*arguments))
            case _:
                raise SyntaxError
        if tree.depth > MAX_DEPTH + _FUNCTION_DEPTH:
            raise InputError(too_deep)
        if tree.size > MAX_SIZE:
            raise InputError(f"expands to more than {MAX_SIZE:,} operations. Simplify it.")
        return tree

    def _lookup(self, name: str, variables: Mapping[str, str]) -> Expression:
        if name in self.definitions:
            if lacking := self.definitions[name].variables.difference(variables.values()):
                allowed = f"may depend only on {', '.join(variables)}"
                raise InputError(
                    f"'{name}' depends on {min(lacking)}, but this "
                    f"{allowed if variables else 'must be one number'}. Use a name that does not."
                )
            return self.definitions[name]
        if name in variables:
            return variable(variables[name])
        if name in self.constants:
            return constant(self.constants[name])
        hint = suggestion(name, [*self.constants, *self.definitions, *variables])
        raise InputError(f"'{name}' is not a number or a name known here. {hint}")


def _require_setting(value: float, text: str) -> float:
    if not abs(value) <= MAX_NUMBER:
        fault = "too large" if math.isfinite(value) else "not a finite number"
        raise InputError(f"'{text[:80]}' is {fault}. Give a value within ±{MAX_NUMBER:g}.")
    return value


def number(text: str) -> float:
    """The value of a setting that uses no defined name."""
    return Names().number(text)


def names_in(text: str) -> set[str]:
    """The names of variables and functions in a text, be it a valid expression or not."""
    words = (match for match in _TOKEN.finditer(_plain(text)) if not match["number"])
    return {canonical(match[0]) for match in words}
