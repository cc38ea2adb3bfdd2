"""One renewal: a request on standard input; the ground, and then the site, on standard output."""

import os
import pickle
import sys

from groundhum.daemon.runtime.child import follow_parent
from groundhum.daemon.runtime.memory import give_back_memory, share_one_heap


def main() -> None:
    os.nice(19)
    share_one_heap()
    follow_parent()
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    results, measurements, ground, settings = pickle.load(sys.stdin.buffer)

    from groundhum.processing.inversion.interpret import interpret
    from groundhum.processing.inversion.invert import invert
    from groundhum.processing.survey import with_ground

    ground = interpret(measurements, settings.inversion, previous=ground)
    pickle.dump(ground, answers)
    answers.flush()
    give_back_memory()
    site = None
    if ground and settings.inversion.enabled:
        results = with_ground(results, measurements, ground)
        site = invert(results, settings, results.site, measurements)
    pickle.dump(site, answers)
    answers.flush()


if __name__ == "__main__":
    main()
