"""The two ways in which the program says no."""

from difflib import get_close_matches
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Iterable

    from wavetank.results.result import Result


class InputError(ValueError):
    """Something given cannot be used. The message names the file, the key or line, and the cure."""


class RunFailed(RuntimeError):
    """A run ended early. `result` holds everything up to then, unless it could not be written."""

    def __init__(self, message: str, result: "Result | None" = None) -> None:
        super().__init__(message)
        self.result = result


def suggestion(word: str, known: "Iterable[str]") -> str:
    """The nearest of the known names, or all of them."""
    by_case = {name.lower(): name for name in known}
    if near := get_close_matches(word.lower()[:200], by_case, n=1, cutoff=0.6):
        return f"Did you mean {by_case[near[0]]}?"
    return f"Choose from: {', '.join(by_case.values())}." if by_case else "There are none."
