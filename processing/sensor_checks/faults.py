"""A station's faults in words, and the `[corrections]` table that mends them."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from groundhum.config.sections.corrections import Correction
from groundhum.config.stations import COMPONENTS
from groundhum.processing.numerics.arrays import Flags, Floats
from groundhum.processing.results.findings import GROUPS, Finding

_NAMES = ("vertical", "north", "east")


@dataclass
class Faults:
    """What is wrong with one station, and which groups that has `harmed`.

    `correction` starts as the one in force.
    """

    station: str
    correction: Correction
    found: list[tuple[str, float, str, str]] = field(default_factory=list)
    harmed: set[str] = field(default_factory=set)

    def findings(self, left_out: bool) -> list[Finding]:
        """Each carries the station's whole table, since TOML allows a table only once."""
        outcome = "It is left out." if left_out else "It is kept: too few stations would remain."
        spared = "".join(set(GROUPS) - self.harmed) if left_out else ""
        if spared:
            outcome = f"It is left out, but for its {spared}."
        return [
            Finding(
                self.station,
                kind,
                value,
                unit,
                f"{text} {outcome}",
                self._table(),
                left_out,
                spared,
            )
            for kind, value, unit, text in self.found
        ]

    def silent(self) -> None:
        self._add("dead", 1, "share of windows", "has no data.", exclude=True)

    def flat(self, share: float, recorded: Flags) -> None:
        which = "a channel"
        if recorded[0] != recorded[1]:
            which = "a horizontal channel" if recorded[0] else "its vertical channel"
        text = f"records a flat line on {which} in {share:.0%} of its windows."
        self._add("dead", round(share, 2), "share of windows", text, exclude=True)

    def incoherent(self, channels: Flags, ratio: Floats) -> None:
        factor = _furthest(ratio[channels])
        kind, advice = (
            ("dead", "Check the sensor and its cable.")
            if factor < 0.5
            else ("noisy", "Check its coupling, its surroundings, its position and its clock.")
        )
        text = (
            f"shares little motion with its neighbours on {_listed(channels)}, "
            f"at {factor:.3g} times their amplitude. {advice}"
        )
        self._add(kind, factor, "times", text, exclude=True)

    def other_response(self, channels: Flags, ratio: Floats) -> None:
        factor = _furthest(ratio[channels])
        text = (
            f"records about {factor:.3g} times the array's amplitude on {_listed(channels)}, by a "
            "factor that changes with frequency. Give the sensors' responses in the station file."
        )
        self._add("gain", factor, "times", text, exclude=True)

    def scaled(self, channels: Flags, ratio: Floats) -> None:
        factors = np.where(channels, ratio, 1)
        if np.ptp(np.log(ratio[channels])) < np.log(1.25):
            factors[channels] = np.exp(np.log(ratio[channels]).mean())
        gains = tuple(_rounded(gain) for gain in factors * self.correction.gain)
        factor = _furthest(factors)
        text = f"records {factor:.3g} times the array's amplitude on {_listed(channels)}."
        self._add("gain", factor, "times", text, gain=gains[0] if len(set(gains)) == 1 else gains)

    def reversed(self, channels: Flags) -> None:
        flip = tuple(
            name
            for name, wrong in zip(COMPONENTS, channels, strict=True)
            if wrong != (name in self.correction.flip)
        )
        harmed = [GROUPS[min(channel, 1)] for channel in range(3) if channels[channel]]
        self._add("polarity", -1, "times", f"has {_listed(channels)} reversed.", harmed, flip=flip)

    def turned(self, angle_deg: float, maybe_mirrored: bool) -> None:
        sense = "clockwise" if angle_deg > 0 else "anticlockwise"
        text = f"is turned {abs(angle_deg):.0f}° {sense} from the rest of the array."
        if maybe_mirrored:
            text += " A reversed horizontal channel would look the same in this wavefield."
        total = round(whole_turns(self.correction.rotation_deg + angle_deg), 1)
        self._add(
            "orientation", round(angle_deg, 1), "degrees", text, GROUPS[1:], rotation_deg=total
        )

    def mistimed(self, offset_s: float) -> None:
        sense = "ahead of" if offset_s > 0 else "behind"
        text = f"has a clock {abs(offset_s) * 1000:.0f} ms {sense} the rest of the array's."
        total = round(self.correction.clock_offset_s + offset_s, 4)
        change = {"clock_offset_s": total} if abs(total) <= 2 else {"exclude": True}
        self._add("clock", round(offset_s, 4), "s", text, **change)

    def _add(
        self,
        kind: str,
        value: float,
        unit: str,
        text: str,
        harmed: Sequence[str] = GROUPS,
        **change: object,
    ) -> None:
        """Only a turn or a reversal spares a group: any other fault could hide one more in it."""
        self.harmed.update(harmed)
        self.found.append((kind, float(value), unit, f"{self.station} {text}"))
        self.correction = self.correction.model_copy(update=change)

    def _table(self) -> str:
        # A correction that is to be undone is spelled out, as its default.
        keys = self.correction.model_dump(exclude_unset=True)
        lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
        return "\n".join([f"[corrections.{json.dumps(self.station, ensure_ascii=False)}]", *lines])


def whole_turns(angle_deg: float) -> float:
    """The same direction, from −180° to 180°."""
    return float(180 - (180 - angle_deg) % 360)


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _furthest(ratios: Floats) -> float:
    ratios = np.nan_to_num(ratios, nan=1)
    return _rounded(ratios[np.abs(np.log(ratios)).argmax()])


def _listed(channels: Flags) -> str:
    names = [name for name, listed in zip(_NAMES, channels, strict=True) if listed]
    if len(names) == 3:
        return "all three channels"
    return f"its {' and '.join(names)} channel{'s' if len(names) > 1 else ''}"
