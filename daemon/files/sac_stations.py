"""Positions and directions from SAC headers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from groundhum.config.errors import GroundhumError
from groundhum.config.limits import MAX_APERTURE_M
from groundhum.config.station_files.listing import Entry, Listing
from groundhum.config.station_files.scale import scaled
from groundhum.config.station_files.units import in_setting
from groundhum.config.stations import Sensor, check_directions
from groundhum.daemon.files.parts import Header
from groundhum.daemon.streams.channels import StreamId

_WIDEST_DEG = MAX_APERTURE_M / 111_200
# There is no land within this longitude and latitude of 0°, 0°, where a local grid starts.
_OPEN_SEA_DEG = (5, 4)


def list_headers(
    headers: Mapping[StreamId, Header], names: Sequence[str], coordinates: str
) -> Listing | None:
    """None unless the headers place every station. `stla` and `stlo` may hold lengths."""
    entries = [
        Entry(header.where, name, header.x, header.y)
        for (name, _, _), header in sorted(headers.items())
        if name in names and header.x is not None and header.y is not None
    ]
    positions = np.array([(entry.x, entry.y) for entry in entries])
    if {entry.id for entry in entries} != set(names) or not np.ptp(positions, axis=0).any():
        return None
    is_double = all(header.is_double for header in headers.values())
    step = 0.0 if is_double else float(np.spacing(np.float32(np.abs(positions).max())))
    if coordinates == "auto" and (np.abs(positions) <= (360, 90)).all():
        spread = np.abs(positions - np.median(positions, axis=0)).max(axis=1)
        is_wide = np.median(spread) > _WIDEST_DEG / 2
        if is_wide or (np.abs(positions) < _OPEN_SEA_DEG).all():
            raise GroundhumError(
                f"{entries[0].where}: stla and stlo should be degrees, but look like metres or "
                'kilometres. Under [array], set coordinates = "metres", "kilometres" or "degrees", '
                "or give --stations."
            )
        coordinates = "degrees"
    listing = scaled(entries, in_setting(coordinates), entries[0].where)
    # The rounding, in the unit that the positions now have.
    after = np.array([(entry.x, entry.y) for entry in listing.entries])
    return replace(
        listing, step=float(step * np.ptp(after, axis=0).max() / np.ptp(positions, axis=0).max())
    )


def sac_sensor(headers: Sequence[Header | None], where: str) -> Sensor:
    """The directions that the headers of Z, N and E give. Raises where they are impossible."""
    usual = Sensor()
    azimuths, dips = list(usual.azimuth_deg), list(usual.dip_deg)
    for slot, header in enumerate(headers):
        if header and header.azimuth_deg is not None and slot:
            azimuths[slot] = header.azimuth_deg
        if header and header.dip_deg is not None:
            dips[slot] = header.dip_deg
    sensor = Sensor(0, (azimuths[0], azimuths[1], azimuths[2]), (dips[0], dips[1], dips[2]))
    check_directions(sensor, all(headers[1:]), where)
    return sensor
