"""What the headings of a user's curve file mean."""

import re
from dataclasses import dataclass

from groundhum.daemon.curve_files.labels import UNNUMBERED, label_of

#: Each unit's size in SI, by the quantity that it measures.
UNITS = {
    "m/s": ("velocity", 1.0),
    "km/s": ("velocity", 1000.0),
    "cm/s": ("velocity", 0.01),
    "ft/s": ("velocity", 0.3048),
    "s/m": ("slowness", 1.0),
    "s/km": ("slowness", 0.001),
    "ms/m": ("slowness", 0.001),
    "hz": ("frequency", 1.0),
    "khz": ("frequency", 1000.0),
    "mhz": ("frequency", 0.001),
    "rad/s": ("frequency", 0.15915494309189535),
    "s": ("period", 1.0),
    "ms": ("period", 0.001),
    "m": ("wavelength", 1.0),
    "km": ("wavelength", 1000.0),
    "ft": ("wavelength", 0.3048),
}

_SPELLINGS = {
    r"sec|secs|seconds?": "s",
    r"met(er|re)s?": "m",
    r"feet": "ft",
    r"mps|ms 1": "m s",
    r"kmps|kms 1|kms": "km s",
    r"fps": "ft s",
    r"per": "",
    r"hertz|1 s": "hz",
}
# The first that matches a word of the heading says what the column holds.
_ROLES = {
    "other": r"group|fraction|alpha|misfit|reason|weight|higher|ellipticity",
    "low": r"min|minimum|low|lower",
    "high": r"max|maximum|high|up|upper",
    "valid": r"valid",
    "mode": r"mode",
    "std": r"\w*std\w*|stdev|sd|sigma|σ|err(or)?|uncertainty|dev(iation)?|mad|cov",
    "frequency": r"f|freq\w*",
    "period": r"t|period\w*",
    "wavelength": r"wavelength|lambda|λ",
    "slowness": r"p|slow\w*",
    "velocity": r"[cv](r|l|ph|phase)?|vel\w*|speed|phase",
    "wave": r"wave|type|polari[sz]ation",
}
_WAVES = {"rayleigh": r"r|ray\w*|[cv]r", "love": r"l|love|[cv]l"}
# R0 is the fundamental Rayleigh mode, and L1 the first higher Love mode.
_CODED_MODE = re.compile(r"(?<![^\W_])([RL])(\d)(?![^\W_])")


@dataclass(frozen=True)
class Column:
    """`role` is a key of `_ROLES`; `wave` and `unit` are "", and `mode` None, unless named.

    `unit` is one of `UNITS`, "%", "share", or else what stood in brackets.
    """

    index: int
    role: str
    wave: str = ""
    unit: str = ""
    mode: int | None = None


def wave_named(text: str) -> str:
    """ "rayleigh" or "love" if a word of the text says so."""
    return _first_match(_WAVES, _words(text))


def column(index: int, heading: str) -> Column:
    heading = _CODED_MODE.sub(r"\1 mode \2", heading[:200])
    modes = label_of(heading).modes
    mode = min(modes) if len(modes) == 1 and UNNUMBERED not in modes else None
    words = [w for w in _words(heading) if mode is None or w not in ("mode", "higher")]
    spaced = f" {' '.join(words)} "
    named = (unit for unit in UNITS if f" {unit.replace('/', ' ')} " in spaced)
    unit = "%" if "%" in heading or "percent" in words else max(named, key=_length, default="")
    wave, role = wave_named(heading), _first_match(_ROLES, words)
    if role == "mode" and (wave or unit):
        role = ""
    if unit == "ms" and role in ("velocity", "std"):
        unit = "m/s"
    if "cov" in words:
        unit = "share"
    if role in ("", "wave") and unit in UNITS:
        # A length or a time could be anything: a depth, say.
        role = UNITS[unit][0] if "/" in unit or unit == "hz" else "other"
    if role in ("", "wave") and (wave or mode is not None):
        role = "velocity"
    if not unit and (bracket := re.search(r"[(\[]([^()\[\]]+)[)\]]", heading)):
        unit = "" if wave_named(bracket[1]) or label_of(bracket[1]) else bracket[1]
    if role in ("low", "high") and UNITS.get(unit, ("velocity",))[0] not in (
        "velocity",
        "slowness",
    ):
        role = "other"
    return Column(index, role or "other", wave, unit, mode)


def _length(unit: str) -> tuple[bool, int]:
    return "/" in unit, len(unit)


def _words(text: str) -> list[str]:
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text).lower()
    spaced = " ".join(re.findall(r"[^\W_]+", parted.replace("⁻¹", " 1")))
    for spelling, plain in _SPELLINGS.items():
        spaced = re.sub(rf"\b({spelling})\b", plain, spaced)
    return spaced.split()


def _first_match(patterns: dict[str, str], words: list[str]) -> str:
    found = (key for key, pattern in patterns.items() for w in words if re.fullmatch(pattern, w))
    return next(found, "")
