"""An ObsPy response as the function that relates counts to ground velocity, and its values.

Stages are read as evalresp reads them (SEED manual, appendix C), and tests compare the two.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from groundhum.config.stations import DigitalStage, ListedStage, Response, StagedResponse

Stage = DigitalStage | ListedStage

_UNIT = re.compile(r"(|C|M|U|N)M(/S(?:EC)?(\*\*2|\^2|2|/S(?:EC)?)?)?")
_METRES = {"": 1.0, "C": 1e-2, "M": 1e-3, "U": 1e-6, "N": 1e-9}
# Beyond this share, evalresp too reports that the stages and the sensitivity disagree.
_GAIN_TOLERANCE = 0.05
# Below this share of its passband, a digital filter has left nothing that could be restored.
_WATER_LEVEL = 0.01
# Digitisers pass up to this share of their sample rate.
_PASSBAND = 0.4


def evaluate(response: Response, frequency_hz: ArrayLike) -> NDArray[np.complex128]:
    """Complex counts per m/s at positive frequencies, in their shape."""
    hz = np.asarray(frequency_hz, dtype=np.float64)
    s = 2j * np.pi * hz[..., None]
    counts = response.gain * np.prod(s - np.array(response.zeros), axis=-1)
    counts /= np.prod(s - np.array(response.poles), axis=-1)
    for stage in response.stages if isinstance(response, StagedResponse) else ():
        values = _stage_values(stage, hz)
        if isinstance(stage, DigitalStage):
            floor = _WATER_LEVEL * np.exp(1j * np.angle(values))
            values = np.where(np.abs(values) < _WATER_LEVEL, floor, values)
        counts = counts * values
    return np.asarray(counts, dtype=np.complex128)


def _stage_values(stage: Stage, hz: Any) -> Any:
    if isinstance(stage, ListedStage):
        # Beyond its ends, a list is held at its last values.
        at, listed = np.log(np.maximum(hz, 1e-9)), np.log(stage.frequency_hz)
        logarithm = np.log(stage.amplitude) + 1j * np.unwrap(np.radians(stage.phase_deg))
        return np.exp(np.interp(at, listed, logarithm))
    delay = np.exp(-2j * np.pi * hz / stage.rate_hz)
    ratio = np.polyval(stage.numerator[::-1], delay) / np.polyval(stage.denominator[::-1], delay)
    return stage.scale * ratio * np.exp(2j * np.pi * hz * stage.advance_s)


@np.errstate(all="ignore")
def velocity_response(response: Any, warn: Callable[[str], None]) -> Response | None:
    """None where there is no response. Raises ValueError where it is not to ground motion."""
    stages = list(response.response_stages) if response is not None else []
    overall = response.instrument_sensitivity if response is not None else None
    has_gains = bool(stages) and all(stage.stage_gain for stage in stages)
    if overall is not None and overall.value:
        value, at_hz, unit = overall.value, overall.frequency, overall.input_units
    elif has_gains:
        value, at_hz, unit = None, stages[0].stage_gain_frequency, stages[0].input_units
    else:
        return None
    at_hz = at_hz or next(
        filter(None, (getattr(stage, "normalization_frequency", 0) for stage in stages)), 0
    )
    shapes = _shapes(stages, warn)
    poles = tuple(pole for shape in shapes for pole in shape.poles)
    zeros = tuple(zero for shape in shapes for zero in shape.zeros)
    others = tuple(stage for shape in shapes for stage in shape.stages)
    above, below = (
        abs(math.prod(2j * math.pi * float(at_hz) - root for root in roots))
        for roots in (zeros, poles)
    )
    of_others = math.prod(float(abs(_stage_values(stage, float(at_hz)))) for stage in others)
    of_stages = math.prod(_gain_at(*pair, at_hz) for pair in zip(stages, shapes, strict=True))
    factors = [stage.stage_gain or 1 for stage in stages]
    factors += [getattr(stage, "normalization_factor", None) or 1 for stage in stages]
    # Writers repeat a stage's sign in the sensitivity, or not. It counts only where it is alone.
    is_reversed = math.prod(factors) < 0 if min(factors, default=1) < 0 else (value or 1) < 0
    if is_reversed and stages and min(factors) > 0:
        warn("the sensitivity is negative and no stage is: the polarity is taken as reversed")
    if value and has_gains and abs(of_stages / abs(value) - 1) > _GAIN_TOLERANCE:
        is_whole = "COUNT" in (stages[-1].output_units or "").upper()
        warn(
            f"the stages' gain is {of_stages / abs(value):.3g} times the sensitivity: going by the "
            + ("stages" if is_whole else "sensitivity, as the stages do not end in counts")
        )
        value = None if is_whole else value
    size = abs(value or of_stages)
    if not (above and below and of_others and 0 < size * below / above / of_others < math.inf):
        raise ValueError(f"its response is zero or infinite at the stated {at_hz:g} Hz")
    # Ripple in a filter's passband is left in the gain, which is then the same without the filter.
    if abs(of_others - 1) > _GAIN_TOLERANCE:
        size /= of_others
    elif others:
        others = (_scaled(others[0], 1 / of_others), *others[1:])
    found = _to_velocity((-size if is_reversed else size) * below / above, poles, zeros, unit)
    return StagedResponse(found.gain, found.poles, found.zeros, others) if others else found


def _to_velocity(
    gain: float, poles: tuple[complex, ...], zeros: tuple[complex, ...], unit: str | None
) -> Response:
    parts = _UNIT.fullmatch(re.sub(r"[\s()]", "", (unit or "M/S").upper()))
    if parts is None:
        raise ValueError(f"its response is to {unit}, not to m, m/s or m/s**2")
    if parts[3]:
        zeros = (*zeros, 0j)
    elif not parts[2] and 0 in zeros:
        zeros = zeros[: zeros.index(0)] + zeros[zeros.index(0) + 1 :]
    elif not parts[2]:
        poles = (*poles, 0j)
    return Response(float(gain / _METRES[parts[1]]), poles, zeros)


def _gain_at(stage: Any, shape: StagedResponse, hz: float) -> float:
    """The size of a stage's response, which is its stated gain at its stated frequency."""
    at = np.array([hz, stage.stage_gain_frequency or 0], dtype=np.float64)
    here, there = np.abs(evaluate(shape, at))
    if shape.stages and isinstance(shape.stages[0], ListedStage):
        there = 1
    return float(abs(stage.stage_gain or 1) * (here / there if 0 < there < math.inf else 1))


def _shapes(stages: Sequence[Any], warn: Callable[[str], None]) -> list[StagedResponse]:
    """How each stage varies with frequency."""
    shapes, rate_hz = [], 0.0
    for stage in stages:
        rate_hz = float(stage.decimation_input_sample_rate or rate_hz)
        try:
            shapes.append(_shape(stage, rate_hz, warn))
        except NotImplementedError as error:
            warn(f"stage {stage.stage_sequence_number} {error}, and is taken as flat")
            shapes.append(StagedResponse())
        rate_hz /= stage.decimation_factor or 1
    return shapes


def _shape(stage: Any, rate_hz: float, warn: Callable[[str], None]) -> StagedResponse:
    if hasattr(stage, "response_list_elements"):
        listed = _listed(stage.response_list_elements)
        low_hz, high_hz = listed.frequency_hz[0], listed.frequency_hz[-1]
        if not 0 < _PASSBAND * rate_hz / (stage.decimation_factor or 1) <= high_hz:
            warn(f"the response is listed for {low_hz:g} to {high_hz:g} Hz, and held flat beyond")
        return StagedResponse(stages=(listed,))
    if hasattr(stage, "approximation_type") and len(stage.coefficients) > 2:
        raise NotImplementedError("is not linear")
    above: Any = ()
    below: Any = ()
    if kind := getattr(stage, "pz_transfer_function_type", ""):
        zeros, poles = ([complex(root) for root in roots] for roots in (stage.zeros, stage.poles))
        if not kind.startswith("DIGITAL"):
            _check_a0(stage, 1j * (1 if "HERTZ" in kind else 2 * math.pi), warn)
            return _analogue(kind, poles, zeros)
        above, below = (np.atleast_1d(np.poly(roots)).real for roots in (zeros, poles))
        advance = len(zeros) - len(poles)
        return _digital(stage, above, below, rate_hz, advance / (rate_hz or 1))
    if kind := getattr(stage, "cf_transfer_function_type", ""):
        above, below = ([float(c) for c in part] for part in (stage.numerator, stage.denominator))
        if kind.startswith("ANALOG"):
            return _analogue(kind, np.roots(below[::-1]), np.roots(above[::-1]))
    elif hasattr(stage, "symmetry"):
        half = [float(c) for c in stage.coefficients]
        above = half + {"EVEN": half[::-1], "ODD": half[-2::-1]}.get(stage.symmetry, [])
    if below:
        return _digital(stage, above or [1.0], below, rate_hz, 0.0)
    # The time stamps are taken to make up for all of a symmetric filter's delay.
    is_symmetric = above == above[::-1] and rate_hz
    advance_s = (len(above) - 1) / 2 / rate_hz if is_symmetric else stage.decimation_correction
    return _digital(stage, above, [1.0], rate_hz, float(advance_s or 0))


def _check_a0(stage: Any, s_per_hz: complex, warn: Callable[[str], None]) -> None:
    """A0 follows from the poles and zeros, so only its sign is used. evalresp may trust it."""
    s = s_per_hz * float(stage.normalization_frequency or 0)
    above, below = (np.prod(s - np.array(roots, complex)) for roots in (stage.zeros, stage.poles))
    size = abs((stage.normalization_factor or 1) * above / below)
    if s and abs(size - 1) > _GAIN_TOLERANCE:
        warn(f"A0 is {size:.3g} times what its poles and zeros need: going by the gain")


def _analogue(kind: str, poles: Any, zeros: Any) -> StagedResponse:
    scale = 2 * math.pi if "HERTZ" in kind else 1.0
    poles, zeros = (tuple(scale * complex(root) for root in roots) for roots in (poles, zeros))
    return StagedResponse(1.0, poles, zeros)


def _digital(stage: Any, above: Any, below: Any, rate_hz: float, ahead_s: float) -> StagedResponse:
    if len(above) <= 1 and len(below) <= 1:
        return StagedResponse()
    if not 0 < rate_hz < math.inf:
        raise NotImplementedError("has no sample rate")
    if not np.isfinite([*above, *below, ahead_s]).all():
        raise ValueError(f"stage {stage.stage_sequence_number} has a value that is not a number")
    found = DigitalStage(tuple(map(float, above)), tuple(map(float, below)), rate_hz, ahead_s)
    # A high-pass filter may state its gain at 0 Hz, where it has none.
    sizes = np.abs(_stage_values(found, np.array([stage.stage_gain_frequency or 0, rate_hz / 4])))
    size = sizes[0] if _WATER_LEVEL * sizes[1] < sizes[0] < math.inf else sizes[1]
    return StagedResponse(stages=(_scaled(found, float(1 / size)),))


def _listed(elements: Sequence[Any]) -> ListedStage:
    rows = {float(e.frequency): (float(e.amplitude), float(e.phase)) for e in elements}
    kept = sorted((hz, *row) for hz, row in rows.items() if hz > 0 and row[0] > 0)
    if not kept or not np.isfinite(kept).all():
        raise ValueError("its response list has no values, or one that is not a number")
    return ListedStage(*zip(*kept, strict=True))


def _scaled(stage: Stage, factor: float) -> Stage:
    """Rounded, so that the last digit of a machine's arithmetic does not enter a fingerprint."""
    factor = float(f"{factor:.7g}")
    if isinstance(stage, ListedStage):
        return replace(stage, amplitude=tuple(factor * value for value in stage.amplitude))
    return replace(stage, scale=factor * stage.scale)
