"""Results in the formats of Geopsy and Dinver."""

import gzip
import io
import re
import tarfile
from collections.abc import Iterable
from datetime import UTC, datetime
from xml.etree import ElementTree

import numpy as np

from groundhum.config.sections.fk import ALL_METHODS
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.curves import Curve
from groundhum.processing.results.fk import FkCurve
from groundhum.processing.results.record import Results
from groundhum.processing.results.spac import Autocorrelations

#: The names of the files that are not a station's.
ARRAY_FILE_PATTERNS = (
    *(f"fk_{m}_*.max" for m in ALL_METHODS),
    "spac.max",
    "spac.rings",
    "dispersion.target",
)

_PROCESS_TYPES = {"cvfk": "Conventional", "cvfk2": "Conventional", "capon": "Capon", "rtbf": "RTBF"}
_RING_COLOURS = ("255\t0\t0", "0\t0\t255")


def geopsy_files(results: Results) -> dict[str, bytes]:
    """By name, the files for which the results hold anything."""
    texts = {}
    for index, station in enumerate(results.station_ids):
        if np.isfinite(results.hv.hv[index]).any():
            texts[f"{_file_name(station, results.station_ids)}.hv"] = _hv(results, index)
    for curve in results.fk.curves if results.fk else ():
        if curve.valid.any() and results.fk:
            name = f"fk_{curve.method}_{curve.component}.max"
            texts[name] = _fk_max(curve, results.fk.frequency_hz, results)
    if results.autocorrelations is not None and len(results.autocorrelations.pairs):
        texts["spac.max"] = _spac_max(results.autocorrelations)
        texts["spac.rings"] = _rings(results.autocorrelations)
    files = {name: text.encode() for name, text in texts.items()}
    if target := _target(results):
        files["dispersion.target"] = target
    return files


def _file_name(station: str, stations: tuple[str, ...]) -> str:
    safe = re.sub(r"[^A-Za-z0-9_.@-]", "_", station).lstrip(".-")
    return safe if safe == station else f"{safe}_{stations.index(station)}"


def _lines(lines: Iterable[str]) -> str:
    return "".join(f"{line}\n" for line in lines)


def _decimals(*values: float) -> str:
    """Readers of `.hv` files take neither exponents nor bare integers."""
    return "\t".join(f"{value:.6f}" for value in values)


def _hv(results: Results, index: int) -> str:
    hv, peak = results.hv, results.hv.peaks[index]
    lines = ["# GEOPSY output version 1.1", f"# Number of windows = {hv.windows[index]}"]
    if np.isfinite(peak.f0_hz):
        lines += [
            f"# f0 from average\t{_decimals(peak.f0_hz)}",
            f"# Number of windows for f0 = {peak.windows_f0_count}",
        ]
        if np.isfinite(peak.windows_f0_std_hz):
            f0, std = peak.windows_f0_hz, peak.windows_f0_std_hz
            lines.append(f"# f0 from windows\t{_decimals(f0, f0 - std, f0 + std)}")
        lines.append(f"# Peak amplitude\t{_decimals(peak.amplitude)}")
    if peak.others or not peak.clear:
        lines += [
            f"# SESAME at {each.frequency_hz:.3g} Hz, A0 {each.amplitude:.1f}: {each.verdict}"
            for each in peak.every
        ]
    is_unclear = np.isfinite(peak.f0_hz) and not peak.clear
    x_m, y_m = results.positions_m[index]
    lines += [
        f"# Position\t{x_m:.3f} {y_m:.3f} 0",
        f"# Category\t{'Unclear f0' if is_unclear else 'Default'}",
        "# Frequency\tAverage\tMin\tMax",
    ]
    factors = np.exp(np.nan_to_num(hv.hv_log_std[index]))
    mean = hv.hv[index]
    rows = np.column_stack([hv.frequency_hz, mean, mean / factors, mean * factors])
    lines += [_decimals(*row) for row in rows[np.isfinite(mean)].tolist()]
    return _lines(lines)


def _fk_max(curve: FkCurve, frequency_hz: Floats, results: Results) -> str:
    """One pick at each valid frequency: that of the whole record."""
    time = datetime.fromtimestamp(results.start_ns // 10**9, UTC).strftime("%Y%m%d%H%M%S.000000")
    polarization = curve.component.capitalize()
    if curve.method == "rtbf":
        polarization = "Love" if curve.component == "transverse" else "Rayleigh"
    elif curve.component in ("north", "east"):
        # The format has no name for these. They are analysed as a lone vertical is.
        polarization = "Vertical"
    ellipticity = np.zeros(len(frequency_hz)) if curve.ellipticity is None else curve.ellipticity
    # Geopsy's azimuth is the direction of travel.
    columns = 1 / curve.velocity_m_s, (curve.backazimuth_deg + 180) % 360, ellipticity
    picks = np.nan_to_num(np.column_stack([frequency_hz, *columns, curve.semblance]))
    return _lines(
        [
            "# MAX FORMAT RELEASE 1.1",
            "#",
            "# Written by groundhum in the format of geopsypack-3.2.0",
            f"# Component: {curve.component}",
            "#",
            "# BEGIN STATION LIST",
            "#",
            *(
                f"{station.replace('.', '_')} {x_m:.2f} {y_m:.2f} 0.00"
                for station, (x_m, y_m) in zip(
                    results.station_ids, results.positions_m, strict=True
                )
            ),
            "#",
            "# END STATION LIST",
            "#",
            "# BEGIN PARAMETERS",
            f"PROCESS_TYPE={_PROCESS_TYPES.get(curve.method, curve.method.upper())}",
            "N_MAXIMA=1",
            "# END PARAMETERS",
            "#",
            "# BEGIN DATA",
            "#",
            "# abs_time frequency polarization slowness azimuth ellipticity noise power valid",
            *(
                f"{time} {hz:.6f} {polarization} {slowness:.10f} {azimuth:.3f} {ratio:.4f} "
                f"0 {power:.6f} 1"
                for hz, slowness, azimuth, ratio, power in picks[curve.valid]
            ),
        ]
    )


def _spac_max(rings: Autocorrelations) -> str:
    """The mean of the whole record, as one window."""
    return _lines(
        [
            "# File generated by groundhum in the format of Geopsy's SPAC processing",
            "# The rings are in spac.rings",
            "# icomp can take values 0 (vertical), 1 (radial), and 2 (transverse)",
            "# seconds from start | cfreq | icomp | iring | autocorr",
            *(
                f"0 {rings.frequency_hz[f]:.6f} {component} {ring} {mean:.6f}"
                for (f, ring, component), mean in np.ndenumerate(rings.mean)
                if np.isfinite(mean)
            ),
        ]
    )


def _rings(rings: Autocorrelations) -> str:
    # Rounded outwards, so that a pair on the edge stays in its ring.
    inner_m, outer_m = np.floor(rings.inner_m * 1e3) / 1e3, np.ceil(rings.outer_m * 1e3) / 1e3
    return _lines(
        [
            "# MinRadius\tMaxRadius\tRed\tGreen\tBlue",
            *(
                f"{inner_m[ring]:.3f}\t{outer_m[ring]:.3f}\t{_RING_COLOURS[ring % 2]}\t{pairs}"
                for ring, pairs in enumerate(rings.pairs)
            ),
        ]
    )


def _target(results: Results) -> bytes | None:
    """The valid points of every mode, for Dinver 3."""
    dispersion = results.dispersion
    if dispersion is None:
        return None
    waves = {"Rayleigh": dispersion.rayleigh, "Love": dispersion.love}
    if not any(curve.valid.any() for curve in waves.values()):
        return None
    root = _element(
        None, "Dinver", pluginTag="DispersionCurve", pluginTitle="Surface Wave Inversion"
    )
    target = _element(
        _element(root, "TargetList", position="0 0 0"),
        "DispersionTarget",
        selected="true",
        misfitWeight=1,
        minimumMisfit=0,
        misfitType="L2_LogNormalized",
    )
    target.set("type", "dispersion")
    for wave, curve in waves.items():
        if curve.valid.any():
            _modal_curve(target, wave, 0, dispersion.frequency_hz, curve)
    for wave, mode, curve in results.wavefield.higher_modes if results.wavefield else ():
        _modal_curve(target, wave.capitalize(), mode, dispersion.frequency_hz, curve)
    ElementTree.indent(root)
    xml = ("\ufeff" + ElementTree.tostring(root, encoding="unicode") + "\n").encode("utf-16-le")
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w", format=tarfile.USTAR_FORMAT) as tar:
        member = tarfile.TarInfo("contents.xml")
        member.size = len(xml)
        tar.addfile(member, io.BytesIO(xml))
    return gzip.compress(archive.getvalue(), mtime=0)


def _modal_curve(
    target: ElementTree.Element, wave: str, mode: int, frequency_hz: Floats, curve: Curve
) -> None:
    name = f"{wave} mode {mode}" if mode else wave
    modal = _element(target, "ModalCurve", name=name, log="groundhum", enabled="true")
    _element(
        modal, "Mode", value="Signed", slowness="Phase", polarization=wave, ringIndex=0, index=mode
    )
    for hz, velocity, std in np.column_stack([frequency_hz, curve.value, curve.std])[curve.valid]:
        # Dinver's stddev is a factor: the mean of the two that ± one standard deviation give.
        share = std / velocity
        factor = (1 + share + 1 / (1 - share)) / 2
        _element(
            modal,
            "RealStatisticalPoint",
            x=f"{hz:.9g}",
            mean=f"{1 / velocity:.9g}",
            stddev=f"{factor:.9g}",
            weight=1,
            valid="true",
        )


def _element(
    parent: ElementTree.Element | None, tag: str, /, **children: object
) -> ElementTree.Element:
    element = ElementTree.Element(tag)
    if parent is not None:
        parent.append(element)
    for name, text in children.items():
        ElementTree.SubElement(element, name).text = str(text)
    return element
