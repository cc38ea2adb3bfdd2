"""Why little is valid, and what would help."""

from collections import Counter

from groundhum.processing.results.curves import Reason
from groundhum.processing.results.record import Results

_REMEDIES = {
    Reason.NO_DATA: "check that the stations record at the same time",
    Reason.TOO_FEW_WINDOWS: "record longer",
    Reason.BEYOND_RESOLUTION: "spread the sensors out",
    Reason.ALIASED: "bring the sensors closer",
    Reason.LOW_COHERENCE: "check the sensors' coupling and clocks, shield them from wind, and keep "
    "people out of the array",
    Reason.LOW_ENERGY: "record at a busier hour, or drive around outside the array",
    Reason.MACHINE_TONE: "record while the machine is off",
    Reason.HIGHER_MODE: "a wider array with more sensors tells the modes apart",
    Reason.UNCERTAIN: "record longer",
    Reason.ONE_SIDED: "put a sensor off the line, or the rover at another azimuth",
}
# The other reasons say that the waves are not those of flat layers under these positions.
_OTHERWISE = "check the positions, and keep the array off slopes, fills and buildings"
# The analysed band is wider than any array's, so every record has points with these reasons.
_AT_THE_ENDS = (Reason.NO_DATA, Reason.BEYOND_RESOLUTION, Reason.ALIASED)
_MOST_NAMED = 2


def obstacle(results: Results) -> tuple[str, str] | None:
    """A headline and its reason, where the latest set-up can give nothing as things stand."""
    if any(finding.kind in ("backfill", "edited") for finding in results.findings):
        return "No: the positions are in doubt", "The finding says why, and how to decide now."
    if not results.placed:
        return "No: the sensors have no positions", (
            "They were moved, and the station file does not say where to. Add the new positions; "
            "the data since the move then count."
        )
    findings = (results.setups or (results,))[-1].findings
    if any(finding.left_out and not finding.station for finding in findings):
        return "No: the station file does not fit", (
            "The waves contradict the positions. Check which sensor stands where before you lift "
            "them; the data then count."
        )
    dispersion = results.dispersion
    if dispersion is None or not (dispersion.rayleigh.valid | dispersion.love.valid).any():
        findings += results.findings
    if any(finding.kind == "not_surface_waves" for finding in findings):
        return "No: these are not surface waves", (
            "Neither more of the same nor another layout helps. Record when there are sources at "
            "the surface, or drive around outside the array."
        )
    return None


def is_incoherent(setup: Results) -> bool:
    """Whether no point is valid, and most of those with data lack coherence."""
    found = setup.dispersion
    if found is None or (found.rayleigh.valid | found.love.valid).any():
        return False
    reason = found.rayleigh.reason
    return bool(2 * (reason == Reason.LOW_COHERENCE).sum() > (reason != Reason.NO_DATA).sum())


def causes(results: Results) -> list[str]:
    """The stations that are left out, and the commonest reasons of the Rayleigh points."""
    lines = []
    if names := dict.fromkeys(each.station for each in results.findings if each.left_out):
        lines.append(f"Left out: {', '.join(names)}. The findings say how to mend that.")
    if results.dispersion is None:
        return lines
    reason = results.dispersion.rayleigh.reason
    counts = Counter(Reason(code) for code in reason.tolist() if code != Reason.VALID)
    # Two or three such points occur at the edge of any band.
    telling = [each for each, n in counts.most_common() if each not in _AT_THE_ENDS and n > 3]
    for each in (telling or [each for each, _ in counts.most_common(1)])[:_MOST_NAMED]:
        lines.append(
            f"{each.words.capitalize()} at {counts[each]} of {len(reason)} frequencies: "
            f"{_REMEDIES.get(each, _OTHERWISE)}."
        )
    return lines
