"""A simulated array that is small and slow enough to run many daemons on."""

from functools import cache

from groundhum.config.settings import Settings
from groundhum.daemon.export.simulation import packets
from groundhum.processing.array.plan import make_plan
from groundhum.processing.block import compute_block
from groundhum.processing.estimate import estimate
from groundhum.processing.simulation.layouts import layout
from groundhum.processing.simulation.scenario import DEFAULT_START_NS as START_NS
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES

SECOND = 10**9
RATE_HZ = 20
STATIONS = layout("circle", 6, 60)
ANALYSIS = {"min_frequency_hz": 3, "max_frequency_hz": 7, "frequency_count": 8}


@cache
def plan():
    return make_plan(Settings(analysis=ANALYSIS), STATIONS)


@cache
def simulator(rate_hz=RATE_HZ, start_ns=START_NS):
    return Simulator(Scenario(STATIONS, SITES["soft"], rate_hz, start_ns=start_ns, counts=True))


def at(seconds):
    return START_NS + round(seconds * SECOND)


def recording(start_s, end_s, step_s=10, rate_hz=RATE_HZ):
    """Packets of every channel, in order of time."""
    return [
        packet
        for time_s in range(start_s, end_s, step_s)
        for packet in packets(simulator(rate_hz), at(time_s), min(step_s, end_s - time_s) * rate_hz)
    ]


@cache
def results():
    """Of its first ten minutes."""
    first = START_NS // plan().block_ns
    return estimate(plan(), [compute_block(plan(), simulator(), first + n) for n in range(2)])
