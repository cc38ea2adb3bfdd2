"""The demo's array: a simulation with some history, and some things going wrong."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime

import numpy as np

from groundhum.config.settings import Settings
from groundhum.daemon.streams.packet import Packet
from groundhum.daemon.view import Truth
from groundhum.processing.array.plan import Plan, make_plan
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.simulation.faults import Dropout, Turned
from groundhum.processing.simulation.layouts import layout
from groundhum.processing.simulation.scenario import DEFAULT_START_NS, Drift, Scenario, Share
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES

#: The recording already made when the demo starts, and how fast the rest comes.
HISTORY_S = 9000
SPEED = 5.0
LIVE_FROM_NS = DEFAULT_START_NS + HISTORY_S * 10**9
STATIONS = layout("spiral", 10, 80)

_RATE_HZ = 50
_VELOCITY_DROP = 0.03
_DROP_START_S, _DROP_END_S = 4500, 6600


def demo_plan(server: str) -> Plan:
    settings = Settings.model_validate(
        {
            "array": {"name": "Demo: a simulated array"},
            "seedlink": {
                "servers": server,
                "start": datetime.fromtimestamp(DEFAULT_START_NS / 1e9, UTC),
            },
            "buffer": {"max_age_hours": 6},
            "daemon": {"wait_s": 30 / SPEED, "results_max_mb": 300},
            "analysis": {"min_frequency_hz": 1.5, "max_frequency_hz": 20},
            "inversion": {"models": 20_000},
            "change": {"reference_hours": 1.25, "lasting_hours": 0.5},
        }
    )
    return make_plan(settings, STATIONS)


def demo_simulator() -> Simulator:
    faults = (
        Turned(3, 35),
        Dropout(6, start_s=2400, end_s=3300),
        Dropout(8, start_s=HISTORY_S + 420, end_s=HISTORY_S + 1320),
    )
    drift = Drift(velocity_factor=_velocity_factor, alpha=_alpha)
    return Simulator(Scenario(STATIONS, SITES["soft"], _RATE_HZ, drift=drift, faults=faults))


def demo_packets(simulator: Simulator) -> Iterator[Packet]:
    """Endless. The history comes in long packets, and the rest in those of a digitiser."""
    from groundhum.daemon.export.simulation import packets

    time_ns = DEFAULT_START_NS
    while True:
        length_s = 60 if time_ns < LIVE_FROM_NS else 5
        yield from packets(simulator, time_ns, length_s * _RATE_HZ)
        time_ns += length_s * 10**9


def demo_truth(simulator: Simulator, frequency_hz: Floats, time_ns: int) -> Truth:
    truth = simulator.truth(frequency_hz, time_ns)
    factor = _velocity_factor((time_ns - DEFAULT_START_NS) / 1e9)
    vs30_m_s = factor * simulator.scenario.model.average_vs()
    return Truth(frequency_hz, truth.rayleigh_m_s, truth.love_m_s, truth.love_fraction, vs30_m_s)


def _velocity_factor(time_s: float) -> float:
    return float(np.interp(time_s, (_DROP_START_S, _DROP_END_S), (1, 1 - _VELOCITY_DROP)))


def _alpha(time_s: float) -> Share:
    """Love waves are strongest near 4 Hz, and their share swings with the hour of the day."""
    swing = 0.1 * math.sin(2 * math.pi * time_s / 86400)
    return lambda hz: 0.6 + swing - 0.3 * np.exp(-(np.log2(np.maximum(hz, 0.01) / 4) ** 2))
