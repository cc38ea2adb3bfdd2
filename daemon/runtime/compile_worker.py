"""Fills Numba's cache with the kernels that are listed on its standard input, in that order."""

import gc
import sys

from groundhum.daemon.runtime.child import follow_parent
from groundhum.daemon.runtime.first_run import OBJECTS_WHILE_COMPILING, resolve


def main() -> None:
    follow_parent()
    gc.set_threshold(OBJECTS_WHILE_COMPILING)
    from numba.core.errors import NumbaError

    for kernel, signature in filter(None, map(resolve, sys.stdin.read().splitlines())):
        try:
            kernel.compile_ahead(signature)
        except (NumbaError, TypeError):
            continue


if __name__ == "__main__":
    main()
