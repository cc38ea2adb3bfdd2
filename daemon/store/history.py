"""One row of a history, from the sums of its own blocks."""

from collections.abc import Sequence

import numpy as np

from groundhum.daemon.store.rows import take
from groundhum.daemon.view import History
from groundhum.processing.array.plan import Plan
from groundhum.processing.block import BlockSums
from groundhum.processing.estimate import Analysis, estimate_curves
from groundhum.processing.hv.smoothing import smoother
from groundhum.processing.results.curves import Curve, Ground, Reason


def history_row(
    plan: Plan,
    blocks: range,
    parts: Sequence[BlockSums],
    vs30_m_s: float,
    ground: Ground | None = None,
    same: Analysis | None = None,
) -> History:
    """Without parts, the row has no values. An analysis of the `same` parts saves their fit."""
    dispersion, hv = estimate_curves(plan, parts, ground, same) if parts else (None, None)
    hv_frequency_hz = smoother(plan).frequency_hz
    unknown = np.full(len(plan.frequency_hz), np.nan)
    curves = [Curve(unknown, unknown, np.full(len(unknown), Reason.NO_DATA))] * 3
    if dispersion is not None:
        curves = [dispersion.rayleigh, dispersion.love, dispersion.love_fraction]
    rayleigh, love, love_fraction = (
        Curve(
            np.array([curve.value], np.float32),
            np.array([curve.std], np.float32),
            np.array([curve.reason], np.int8),
        )
        for curve in curves
    )
    return History(
        start_ns=np.array([blocks.start * plan.block_ns]),
        end_ns=np.array([blocks.stop * plan.block_ns]),
        windows=np.array([sum(part.windows for part in parts)], np.int32),
        frequency_hz=plan.frequency_hz,
        rayleigh=rayleigh,
        love=love,
        love_fraction=love_fraction,
        hv_frequency_hz=hv_frequency_hz,
        hv=np.array([hv.array_hv if hv else hv_frequency_hz * np.nan], np.float32),
        f0_hz=np.array([hv.clear_f0_hz if hv else np.nan]),
        vs30_m_s=np.array([vs30_m_s]),
    )


def empty_history(plan: Plan) -> History:
    return take(history_row(plan, range(0), [], np.nan), slice(0))
