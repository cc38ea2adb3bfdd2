"""A set-up with its plan, and its share of a source's windows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from groundhum.config.errors import GroundhumError
from groundhum.config.settings import Settings
from groundhum.config.stations import Station
from groundhum.processing.array.plan import Plan, make_plan
from groundhum.processing.setups.periods import ALL_TIME, EVER, Spans, overlaps, within
from groundhum.processing.setups.timeline import Placement
from groundhum.processing.spectra.window import Window, WindowSource


@dataclass(frozen=True, eq=False)
class PlannedSetup:
    """Only windows that lie wholly within `spans` enter its sums. See `Placement` for the rest."""

    plan: Plan
    spans: Spans = (ALL_TIME,)
    placed: bool = True
    tag: str = ""

    @property
    def key(self) -> str:
        """Equal for two set-ups whose sums are kept together."""
        return self.plan.fingerprint + self.tag

    def has_block(self, index: int) -> bool:
        """Whether any of that block's windows is this set-up's."""
        starts, window_ns = self.plan.window_starts(index), self.plan.window_ns
        return any(
            max(starts[0], start - start % -starts.step) <= min(starts[-1], end - window_ns)
            for start, end in self.spans
        )


class StationsOf:
    """A `WindowSource` of a plan's stations, from one that holds those and others."""

    def __init__(self, plan: Plan, source: WindowSource, stations: Sequence[Station]) -> None:
        numbers = {station.id: number for number, station in enumerate(stations)}
        self._source = source
        self._numbers = [numbers.get(name) for name in plan.station_ids]

    def window(self, start_ns: int, length_s: float) -> Window:
        whole = self._source.window(start_ns, length_s)
        channels = (
            None if number is None else whole.channels[3 * number + component]
            for number in self._numbers
            for component in range(3)
        )
        return replace(whole, channels=tuple(channels))


def plan_setups(
    settings: Settings,
    placements: Sequence[Placement],
    earlier: Sequence[PlannedSetup] = (),
    kept_from_ns: int = -EVER,
) -> tuple[PlannedSetup, ...]:
    """Each with the band and windows that suit its own geometry.

    Samples before `kept_from_ns` cannot be analysed again. A set-up that inherits such times from
    an `earlier` one therefore keeps that one's band and windows, so that its sums carry over.
    """
    setups = []
    for placement in placements:
        plan = plan_of(settings, placement.stations, may_lack_rings=len(placements) > 1)
        lost = within(placement.spans, [(-EVER, kept_from_ns)])
        for old in earlier:
            has_moved_on = any(overlaps(old.spans, *span) for span in lost)
            if (has_moved_on or old.plan.stations == plan.stations) and sums_carry_over(
                old.plan, _with_band_of(old.plan, plan)
            ):
                plan = _with_band_of(old.plan, plan)
        setups.append(PlannedSetup(plan, placement.spans, placement.placed, placement.tag))
    return tuple(setups)


def sums_carry_over(old: Plan, new: Plan) -> bool:
    """Whether they differ in positions alone, which enter only the rings and the f-k picks."""
    if old.station_ids != new.station_ids:
        return False
    pairs = zip(new.stations, old.stations, strict=True)
    put_back = tuple(replace(station, x_m=was.x_m, y_m=was.y_m) for station, was in pairs)
    return replace(new, stations=put_back).fingerprint == old.fingerprint


def _with_band_of(old: Plan, plan: Plan) -> Plan:
    return replace(old, settings=plan.settings, stations=plan.stations, geometry=plan.geometry)


def plan_of(settings: Settings, stations: tuple[Station, ...], may_lack_rings: bool) -> Plan:
    """`make_plan` without the settings that are meant for a site's other set-ups."""
    ids = {station.id for station in stations}
    own = {name: each for name, each in settings.corrections.items() if name in ids}
    settings = settings.model_copy(update={"corrections": own})
    try:
        return make_plan(settings, stations)
    except GroundhumError:
        if not (may_lack_rings and settings.mspac.rings_m):
            raise
    # The user's rings suit another set-up.
    mspac = settings.mspac.model_copy(update={"rings_m": ()})
    return make_plan(settings.model_copy(update={"mspac": mspac}), stations)
