"""What a solver tells of its set-up and of its solves."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Report:
    """The outcome of a solve, equal on all ranks.

    Attributes:
        converged: Whether the solve has met its tolerance.
        status: "converged", or the name of what stopped it, such as "max_iterations".
        explanation: On what ground it has converged; or else why it has not, and what to do.
        iterations: How many it took.
        relative_residual: |b - A x| / |b|, computed from the returned x.
        equilibrated_residual: The same, with all rows brought to one size.
        lambda_min, lambda_max: Estimates of the preconditioned matrix's extreme eigenvalues, from CG; else 0.
        history: The iteration's own relative residual after each step. Empty for several columns.
    """

    converged: bool
    status: str
    explanation: str
    iterations: int
    relative_residual: float
    equilibrated_residual: float
    lambda_min: float
    lambda_max: float
    history: tuple[float, ...] = field(default=(), repr=False)

    def __str__(self) -> str:
        return (f"{self.status} after {self.iterations} iterations, at a relative residual of "
                f"{self.relative_residual:.2g}: {self.explanation}")


@dataclass(frozen=True)
class Summary:
    """What a set-up has built, over all ranks. Print it to see all that septum knows.

    Attributes:
        method: The preconditioner, in words.
        reason: Why septum chose it; empty if there was no choice to make.
        kernel_dimension: That of the null space, as far as it was found or declared.
    """

    method: str
    reason: str
    unknowns: int
    subdomains: int
    coarse_size: int
    kernel_dimension: int
    levels: int
    text: str = field(repr=False)

    def __str__(self) -> str:
        return self.text.rstrip()
