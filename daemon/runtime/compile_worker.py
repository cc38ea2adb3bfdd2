"""Fills Numba's cache with the kernels that are listed on its standard input, in that order."""

import gc
import sys

from groundhum.daemon.runtime.child import follow_parent
from groundhum.daemon.runtime.first_run import resolve


def main() -> None:
    follow_parent()
    # A tenth of the compiler's time would go on this, in a process that soon ends.
    gc.set_threshold(100_000)
    from numba.core.errors import NumbaError

    for kernel, signature in filter(None, map(resolve, sys.stdin.read().splitlines())):
        try:
            kernel.compile_ahead(signature)
        except (NumbaError, TypeError):
            continue


if __name__ == "__main__":
    main()
