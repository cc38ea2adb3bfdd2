"""One inversion: results and settings on standard input, the site on standard output."""

import os
import pickle
import sys
import threading
import time


def _die_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


def main() -> None:
    os.nice(19)
    threading.Thread(target=_die_with, args=(int(sys.argv[1]),), daemon=True).start()
    answer, sys.stdout = sys.stdout.buffer, sys.stderr
    results, settings = pickle.load(sys.stdin.buffer)

    from groundhum.processing.ground.invert import invert

    pickle.dump(invert(results, settings, previous=results.site), answer)
    answer.flush()


if __name__ == "__main__":
    main()
