"""What the titles, comments and name of a curve file say that its points are."""

import re
from dataclasses import dataclass

_ORDINALS = {"first": 1, "second": 2, "third": 3, "fourth": 4, "fifth": 5}
_WAVE = re.compile(r"\b(rayleigh|love)(?:waves?)?\b")
_NOT_PHASE = re.compile(
    r"\bgroup ?(?:vel|slow|speed|disp|curve)|\bgroup (?:and|or) phase|^group$"
    r"|\b(?:velocity|slowness|type|rayleigh|love|waves?|dispersion) group\b"
    r"|\bellipticity (?:mode|curve)"
)
_NUMBERED = re.compile(
    r"\b(?:mode|overtone) (?:number |no |index )?(\d\d?)\b(?! \d)"
    r"|\b(\d) (?:st|nd|rd|th) (?:higher|overtone|mode)"
    rf"|\b({'|'.join(_ORDINALS)}) (?:higher|overtone|mode)"
    r"|^(?:rayleigh|love) (\d)$"  # swprepost
)
_HIGHER = re.compile(r"\bhigher (?:order )?modes?\b|\bovertones?\b")
#: Stands for a higher mode whose number is not given.
UNNUMBERED = -1


@dataclass(frozen=True)
class Label:
    """All the waves and modes that some text names. `other` quotes what is no phase velocity."""

    waves: frozenset[str] = frozenset()
    modes: frozenset[int] = frozenset()
    other: str = ""

    def __or__(self, more: "Label") -> "Label":
        return Label(self.waves | more.waves, self.modes | more.modes, self.other or more.other)

    def __bool__(self) -> bool:
        return bool(self.waves or self.modes or self.other)


def label_of(text: str) -> Label:
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:500]).lower()
    plain = " ".join(re.findall(r"[a-z]+|\d+", parted))
    numbers = ["".join(groups) for groups in _NUMBERED.findall(plain)]
    modes = {_ORDINALS.get(number) or int(number) for number in numbers}
    if not modes and _HIGHER.search(plain):
        modes = {UNNUMBERED}
    # The fundamental frequency is the site's.
    if re.search(r"\bfundamental\b(?! (freq|period|reson))", plain):
        modes.add(0)
    other = text.strip() if _NOT_PHASE.search(plain) else ""
    return Label(frozenset(_WAVE.findall(plain)), frozenset(modes), other)
