"""An ObsPy response as the poles and zeros that relate counts to ground velocity."""

import math
import re
from typing import Any

from groundhum.config.stations import Response

_UNIT = re.compile(r"(|C|M|U|N)M(/S(?:EC)?(\*\*2|\^2|2|/S(?:EC)?)?)?")
_METRES = {"": 1.0, "C": 1e-2, "M": 1e-3, "U": 1e-6, "N": 1e-9}


def velocity_response(response: Any) -> Response | None:
    """None where there is no response. Raises ValueError where it is not to ground motion.

    Digital stages count only by their gain: they are flat, with their delay removed by the
    digitiser, over the frequencies that are analysed.
    """
    stages = list(response.response_stages) if response is not None else []
    overall = response.instrument_sensitivity if response is not None else None
    if overall is not None and overall.value:
        value, at_hz, unit = overall.value, overall.frequency, overall.input_units
    elif stages and all(stage.stage_gain for stage in stages):
        value = math.prod(stage.stage_gain for stage in stages)
        at_hz, unit = stages[0].stage_gain_frequency, stages[0].input_units
    else:
        return None
    poles: list[complex] = []
    zeros: list[complex] = []
    factors = [stage.stage_gain or 1 for stage in stages]
    for stage in stages:
        kind = getattr(stage, "pz_transfer_function_type", "")
        if kind.startswith("LAPLACE"):
            scale = 2 * math.pi if "HERTZ" in kind else 1.0
            poles += [scale * complex(pole) for pole in stage.poles]
            zeros += [scale * complex(zero) for zero in stage.zeros]
            factors.append(stage.normalization_factor or 1)
            at_hz = at_hz or stage.normalization_frequency
    # Some writers keep a reversed polarity in the stages, some in the sensitivity, some in both.
    value = -abs(value) if math.prod(factors) < 0 else value
    s = 2j * math.pi * float(at_hz or 0)
    above, below = (abs(math.prod(s - root for root in roots)) for roots in (zeros, poles))
    if not (above and below and math.isfinite(value * below / above)):
        raise ValueError(f"its response is zero or infinite at the stated {at_hz or 0:g} Hz")
    parts = _UNIT.fullmatch(re.sub(r"[\s()]", "", (unit or "M/S").upper()))
    if parts is None:
        raise ValueError(f"its response is to {unit}, not to m, m/s or m/s**2")
    if parts[3]:
        zeros.append(0j)
    elif not parts[2] and 0 in zeros:
        zeros.remove(0j)
    elif not parts[2]:
        poles.append(0j)
    return Response(float(value * below / above / _METRES[parts[1]]), tuple(poles), tuple(zeros))
