"""Compiles the per-sample loops."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

P = ParamSpec("P")
R = TypeVar("R")

ANY_ORDER = {"reassoc", "contract", "nsz"}
"""Sums may be taken in any order, so that they use vector instructions. NaN keeps its meaning."""


class _Cache(FunctionCache):  # type: ignore[misc]
    """numba's cache on the disk, which here only ever saves time and never stops a kernel."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # A power cut leaves empty or garbled files, which unpickle to anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # A full disk, or a garbled index that could not be flushed.
            super().save_overload(signature, compiled)


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a loop so that it releases the GIL, and cache the machine code where possible.

    The cache looks only at the kernel's own file. After editing one that others call, delete the
    `*.nbi` files under `__pycache__`.
    """
    compiled = numba.njit(nogil=True, error_model="numpy", fastmath=ANY_ORDER)(function)
    with suppress(RuntimeError):  # No folder is writable, as for a service with no home.
        compiled._cache = _Cache(function)  # As `cache=True` does with numba's own class.
    return cast(Callable[P, R], compiled)
