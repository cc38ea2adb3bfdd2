"""What the checks of the station file have found, in words."""

import cmath
import math

from groundhum.processing.array.plan import Plan
from groundhum.processing.dispersion.misorientation import Bearing
from groundhum.processing.numerics.arrays import Integers
from groundhum.processing.position_checks.moves import Move
from groundhum.processing.results.findings import Finding
from groundhum.processing.sensor_checks.faults import whole_turns
from groundhum.processing.sensor_checks.frames import LEAST_TURN_DEG

_COMPASS = [
    "north",
    "north-east",
    "east",
    "south-east",
    "south",
    "south-west",
    "west",
    "north-west",
]
_EXAMPLES = 3


def bearing_findings(plan: Plan, bearing: Bearing) -> tuple[Finding, ...]:
    allowed = "The curves allow for it, but MSPAC and horizontal f-k lose points."
    if bearing.mirrored:
        message = (
            "The horizontal motion is a mirror image of the station file's grid. Check that its "
            f"columns are east, then north, and that the channels are what they say. {allowed}"
        )
        return (Finding("", "mirror", -1, "times", message),)
    if abs(bearing.turn_deg) < LEAST_TURN_DEG:
        return ()
    sense = "clockwise" if bearing.turn_deg > 0 else "anticlockwise"
    message = (
        f"The sensors' north is {abs(bearing.turn_deg):.0f}° {sense} of the station file's, as "
        f"with a compass or a local grid. {allowed} Directions count from the file's north."
    )
    total = whole_turns(plan.settings.array.rotation_deg + bearing.turn_deg)
    fix = f"[array]  # add to this table\nrotation_deg = {total:g}"
    return (Finding("", "bearing", bearing.turn_deg, "degrees", message, fix),)


def move_finding(plan: Plan, move: Move, like_a_clock: bool) -> Finding:
    distance_m, angle = cmath.polar(move.shift_m)
    way = _COMPASS[round((90 - math.degrees(angle)) / 45) % 8]
    text = f"records the waves as if it stood about {_rounded(distance_m):g} m further {way}."
    if like_a_clock:
        text += f" A clock {abs(move.delay_s) * 1000:.0f} ms off would look the same."
    return _misplaced(plan, move.station, distance_m, f"{text} Check its position.")


def place_findings(plan: Plan, order: Integers, stations: int) -> tuple[Finding, ...]:
    """`order` is whose record fits each listed place, among so many `stations` in use."""
    ids, places = plan.station_ids, plan.geometry.positions_m
    astray = {own: place for place, own in enumerate(order.tolist()) if own != place}
    if 2 * len(astray) >= stations:
        examples = [f"{ids[own]} where {ids[place]} is listed" for own, place in astray.items()]
        message = (
            f"The station file does not fit the records. They fit better with "
            f"{', '.join(examples[:_EXAMPLES])}{', and so on' * (len(examples) > _EXAMPLES)}. "
            "Check which name belongs to which row. Until then there is only H/V."
        )
        return (Finding("", "position", len(astray), "stations", message, left_out=True),)
    return tuple(
        _misplaced(
            plan,
            own,
            math.dist(places[own], places[place]),
            f"records the waves as if it stood where {ids[place]} is listed. "
            "Check their rows in the station file.",
        )
        for own, place in sorted(astray.items())
    )


def _misplaced(plan: Plan, station: int, distance_m: float, text: str) -> Finding:
    name = plan.station_ids[station]
    message = f"{name} {text} It is left out."
    return Finding(name, "position", _rounded(distance_m), "m", message, left_out=True)


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
