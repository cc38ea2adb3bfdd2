"""The f-k methods on their own, with no pair fit unless a test gives one."""

from dataclasses import dataclass

import numpy as np

from groundhum.config.sections.analysis import AnalysisSettings
from groundhum.config.sections.fk import ALL_METHODS, FkSettings
from groundhum.config.settings import Settings
from groundhum.processing.array.plan import Plan, make_plan
from groundhum.processing.fk.estimate import fk_results
from groundhum.processing.fk.sums import FkSums, fk_sums
from groundhum.processing.results.curves import Curve, Dispersion, Reason
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.spectra.cross import Coherency, coherency, cross_sums
from groundhum.processing.spectra.transform import transform


def fk_plan(stations, methods=ALL_METHODS, **analysis):
    settings = Settings(analysis=AnalysisSettings(**analysis), fk=FkSettings(methods=methods))
    return make_plan(settings, stations)


def pair_fit(frequency_hz, rayleigh=np.nan, love=np.nan, reason=Reason.UNCERTAIN):
    """Valid at the velocities given, and with `reason` where they are NaN."""

    def curve(velocity):
        value = np.broadcast_to(velocity, frequency_hz.shape)
        return Curve(value, 0.01 * value, np.where(np.isnan(value), reason, Reason.VALID))

    return Dispersion(frequency_hz, curve(rayleigh), curve(love), curve(np.nan), None, None)


@dataclass
class Recording:
    plan: Plan
    spectra: list
    sums: FkSums
    coherency: Coherency

    def results(self, **fit):
        guide = pair_fit(self.plan.frequency_hz, **fit)
        return fk_results(self.plan, self.sums, self.coherency, guide)


def record(plan, source, start_ns, duration_s):
    starts = range(start_ns, start_ns + round(duration_s * 1e9), plan.step_ns)
    spectra = [transform(plan, source.window(start, plan.window_s)) for start in starts]
    sums = fk_sums(plan, spectra, np.zeros((len(plan.stations), 2), dtype=bool))
    return Recording(plan, spectra, sums, coherency(cross_sums(plan, spectra)))


def simulate(scenario, duration_s, **settings):
    """The recording, and the truth at its frequencies."""
    plan, simulator = fk_plan(scenario.stations, **settings), Simulator(scenario)
    recording = record(plan, simulator, scenario.start_ns, duration_s)
    return recording, simulator.truth(plan.frequency_hz)
