"""What lbmbc raises and warns with."""

import difflib
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the fix.

    `key` is the dotted config key at fault, and `where` the file and line that hold it.
    """

    def __init__(self, reason: str, key: str = "", where: str = "") -> None:
        super().__init__(reason, key, where)
        self.reason, self.key, self.where = reason, key, where

    def __str__(self) -> str:
        return ": ".join(part for part in (self.where, self.key, self.reason) if part)


class RunError(RuntimeError):
    """A run that started on valid input and could not finish."""


class AccuracyWarning(UserWarning):
    """The run goes ahead, but is less exact or dearer than asked for, or may not be as meant."""


def warn(message: str) -> None:
    warnings.warn(message, AccuracyWarning, stacklevel=2)


def printable(text: str) -> str:
    r"""User text that can neither steer a terminal nor break the XML of a picture.

    >>> printable("écoulement \x1b[31m")
    'écoulement \\x1b[31m'
    """
    unfit = "[\0-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]"
    return re.sub(unfit, lambda found: ascii(found[0])[1:-1], text)


def complex_text(value: complex) -> str:
    """To four decimals.

    >>> complex_text(-1 + 1e-9j), complex_text(0.6 - 0.8j)
    ('-1', '0.6-0.8i')
    """
    real, imaginary = (round(part, 4) + 0.0 for part in (value.real, value.imag))
    return f"{real:g}{imaginary:+g}i" if imaginary else f"{real:g}"


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The sentence that follows the refusal of an unknown word."""
    by_case = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower(), by_case, n=1)
    listed = f"Choose from: {', '.join(by_case.values())}." if by_case else ""
    return f"Did you mean '{by_case[close[0]]}'? {listed}" if close else listed


@contextmanager
def under(section: str) -> Iterator[None]:
    """Report an InputError's key as a part of this section of the config."""
    try:
        yield
    except InputError as error:
        key = ".".join(part for part in (section, error.key) if part)
        raise InputError(error.reason, key, error.where) from None
