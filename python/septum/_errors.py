"""What septum raises, beside TypeError and MemoryError."""

from __future__ import annotations

from typing import TYPE_CHECKING

from . import _core

if TYPE_CHECKING:
    from ._arrays import Array
    from ._results import Report


class Error(Exception):
    """The base of septum's own exceptions. With a communicator, all ranks raise the same one."""

    __module__ = "septum"


class InvalidInput(Error, ValueError):
    """Wrong shapes, indices or options, or values that are not finite."""

    __module__ = "septum"


class UnsuitableMatrix(Error, ValueError):
    """The matrix lacks a property that the chosen method needs, such as symmetry."""

    __module__ = "septum"


class NotConverged(Error, RuntimeError):
    """A solve has ended above its tolerance.

    Attributes:
        report: How it ended.
        x: The last iterate, in the shape of b.
    """

    __module__ = "septum"

    def __init__(self, message: str, report: Report, x: Array) -> None:
        super().__init__(message)
        self.report = report
        self.x = x

    def __reduce__(self) -> tuple[type[NotConverged], tuple[str, Report, Array]]:
        return type(self), (str(self), self.report, self.x)


def error_of(code: int, message: str) -> Exception:
    """The exception for a code of the C interface."""
    kinds = {_core.INVALID_INPUT: InvalidInput, _core.UNSUITABLE_MATRIX: UnsuitableMatrix,
             _core.OUT_OF_MEMORY: MemoryError}
    return kinds.get(code, Error)(message)
