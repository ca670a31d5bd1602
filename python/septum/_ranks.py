"""The processes that share a solver."""

from __future__ import annotations

from contextlib import contextmanager
from typing import Any, Iterator

from . import _core
from ._errors import InvalidInput


class Ranks:
    """Those of an mpi4py communicator, or this process alone."""

    def __init__(self, comm: Any) -> None:
        if comm is not None and not hasattr(comm, "allgather"):
            raise TypeError(f"comm must be a communicator of mpi4py, not {type(comm).__name__}")
        if comm is not None and (not comm or comm.Is_inter()):
            raise InvalidInput("comm is MPI.COMM_NULL, has been freed, or is an intercommunicator")
        self._comm = comm if comm is not None and comm.size > 1 else None
        if self._comm is not None and not _core.HAS_MPI:
            raise InvalidInput("this septum was built without MPI; install it again with the environment variable "
                               "SEPTUM_USE_MPI=ON")

    @property
    def handle(self) -> int:
        """As the C interface takes it."""
        return _core.SERIAL if self._comm is None else int(self._comm.py2f())

    def gather(self, value: object) -> list[Any]:
        """Collective. Each rank's value."""
        return [value] if self._comm is None else list(self._comm.allgather(value))

    @contextmanager
    def together(self) -> Iterator[None]:
        """Collective. If the block raises on any rank, it does on all, so that none is left waiting."""
        try:
            yield
        except Exception as error:
            self.gather((type(error) if isinstance(error, (TypeError, MemoryError)) else InvalidInput, str(error)))
            raise
        for rank, failure in enumerate(self.gather(None)):
            if failure is not None:
                raise failure[0](f"on rank {rank}: {failure[1]}")
