"""One inversion: results and settings on standard input, the site on standard output."""

import os
import pickle
import sys
from types import ModuleType

from groundhum.daemon.runtime.child import follow_parent


def main() -> None:
    os.nice(19)
    follow_parent()
    answer, sys.stdout = sys.stdout.buffer, sys.stderr
    results, settings = pickle.load(sys.stdin.buffer)

    # disba imports these for its plots alone, and they would be a quarter of this process.
    for name in ("matplotlib", "matplotlib.pyplot"):
        sys.modules[name] = ModuleType(name)
    from groundhum.processing.inversion.invert import invert

    pickle.dump(invert(results, settings, previous=results.site), answer)
    answer.flush()


if __name__ == "__main__":
    main()
