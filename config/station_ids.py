"""Station names as people write them, and as the data has them."""

import re
from collections.abc import Iterable

from groundhum.config.errors import GroundhumError

_NET_STA = re.compile(r"([A-Z0-9]{1,2})_([A-Z0-9-]+)")


def station_id(network: str, station: str) -> str:
    return f"{network}.{station}" if network else station


def normal_id(name: str) -> str:
    """`STA`, `NET.STA`, `NET_STA` or `NET.STA.LOC.CHA`, in any case, as `STA` or `NET.STA`."""
    name = name.strip().upper()
    if parts := _NET_STA.fullmatch(name):
        return station_id(*parts.groups())
    first, _, rest = name.partition(".")
    station = rest.partition(".")[0]
    return station_id(first, station) if station else first


def same_station(listed: str, recorded: str) -> bool:
    """Whether a station file's name can mean a name in the data. Either may lack its network."""
    listed, recorded = listed.upper(), recorded.upper()
    if listed.replace(".", "_") in (recorded.replace(".", "_"), recorded.rpartition(".")[2]):
        return True
    if "." in listed and "." in recorded:
        return False
    first, second = listed.rpartition(".")[2], recorded.rpartition(".")[2]
    # Spreadsheets drop the leading zeros of a number.
    return first == second or (first.isdigit() and first == second.lstrip("0"))


def find_station(listed: str, recorded: Iterable[str]) -> str | None:
    """The name in the data that a station file's name means."""
    candidates = sorted({name for name in recorded if same_station(listed, name)})
    exact = [name for name in candidates if name.upper() == listed.upper() and "." in name]
    if len(exact or candidates) > 1:
        raise GroundhumError(
            f"station {listed} could be {' or '.join(candidates)}. "
            "Write its name as NET.STA in the station file."
        )
    return next(iter(exact or candidates), None)


def safe_code(code: str) -> str:
    """A network, station, location or channel code from a file, fit for file names and labels."""
    code = code.strip()
    return "" if code == "--" else re.sub(r"[^A-Za-z0-9_-]", "_", code[:24])
