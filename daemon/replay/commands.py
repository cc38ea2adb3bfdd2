"""The commands that `replay` takes from a client, in SeedLink 3 and 4."""

import re
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from seedlink_client.time_utils import parse_timestring

from groundhum.config.times import to_ns
from groundhum.daemon.streams.channels import StreamId

LONGEST_COMMAND = 4096

_MOST_REQUESTS, _MOST_SELECTORS = 1000, 100
_STATION = re.compile(r"[\w?*-]{1,32}", re.ASCII)
_SELECTOR_V3 = re.compile(
    r"(!?)(?:([\w?-]{2})(?=[\w?]{3}))?([\w?*]{1,3})?(?:\.([DECOTL]))?", re.ASCII
)
_SELECTOR_V4 = re.compile(r"(!?)([\w?*]{1,32})(?:\.[\w?*]{1,2})?(?::native)?", re.ASCII)


class CommandError(Exception):
    """A command is refused. `code` is SeedLink 4's word for why."""

    def __init__(self, message: str, code: str = "ARGUMENTS") -> None:
        super().__init__(message)
        self.code = code


@dataclass
class Request:
    """Patterns of `NET_STA` and of `LOC_B_S_SS`, and where to begin and end."""

    station: str = "*"
    wanted: list[str] = field(default_factory=list)
    unwanted: list[str] = field(default_factory=list)
    #: The first record to send. None is the next one that the server releases.
    sequence: int | None = None
    start_ns: int = 0
    end_ns: int | None = None

    def matches(self, stream: StreamId) -> bool:
        network, _, station = stream[0].rpartition(".")
        # A recording with no network code is served under any.
        pattern = self.station if network else "_" + self.station.rpartition("_")[2]
        name = f"{stream[1] or '--'}_{'_'.join(stream[2].rjust(3, '-'))}"
        forms = (name, name.replace("-", ""))

        def among(patterns: list[str]) -> bool:
            return any(fnmatchcase(form, pattern) for form in forms for pattern in patterns)

        return (
            fnmatchcase(f"{network}_{station}".upper(), pattern.upper())
            and among(self.wanted or ["*"])
            and not among(self.unwanted)
        )


@dataclass
class Negotiation:
    """What a client has asked for so far."""

    protocol: int = 3
    requests: list[Request] = field(default_factory=list)
    #: Whether the transfer has been started, and whether it ends with the last record at hand.
    started: bool = False
    dial_up: bool = False
    batch: bool = False
    _named_station: bool = False

    def take(self, words: list[str]) -> None:
        """Any command but HELLO, INFO and BYE. Raises CommandError and nothing else."""
        v4 = self.protocol == 4
        match [words[0].upper(), *words[1:]] if words else []:
            case ["SLPROTO", version] if not self.requests:
                if version not in ("3.0", "3.1", "4.0"):
                    raise CommandError("versions 3.1 and 4.0 are spoken", "UNSUPPORTED")
                self.protocol = int(version[0])
            case ["USERAGENT" | "CAPABILITIES", *_]:
                pass
            case ["BATCH"] if not v4:
                self.batch = True
            case ["STATION", name]:
                self._station(name if v4 else f"*_{name}")
            case ["STATION", name, network] if not v4:
                self._station(f"{network}_{name}")
            case ["SELECT", *selectors] if selectors or not v4:
                self._select(selectors)
            case ["DATA"]:
                self._begin(None)
            case ["DATA", sequence, *times] if v4 and len(times) <= 2:
                self._begin(0 if sequence.upper() == "ALL" else _number(sequence, 10), *times)
            case ["DATA" | "FETCH" as verb, *position] if not v4 and len(position) <= 2:
                self._begin(_number(position[0], 16) if position else None)
                self.dial_up |= verb == "FETCH"
            case ["TIME", *times] if not v4 and 1 <= len(times) <= 2:
                self._begin(0, *times)
            case ["END" | "ENDFETCH" as verb]:
                if not self.requests:
                    raise CommandError("no station was asked for", "UNEXPECTED")
                self.started = True
                self.dial_up |= verb == "ENDFETCH"
            case _:
                raise CommandError("unknown command, or wrong arguments", "UNSUPPORTED")

    def _current(self) -> Request:
        if not self.requests:
            if self.protocol == 4:
                raise CommandError("STATION must come first", "UNEXPECTED")
            self.requests.append(Request())
        return self.requests[-1]

    def _station(self, pattern: str) -> None:
        if not _STATION.fullmatch(pattern):
            raise CommandError("not a station")
        if len(self.requests) >= _MOST_REQUESTS:
            raise CommandError("too many stations", "LIMIT")
        self._named_station = True
        self.requests.append(Request(pattern))

    def _select(self, selectors: list[str]) -> None:
        request = self._current()
        if len(request.wanted) + len(request.unwanted) + len(selectors) > _MOST_SELECTORS:
            raise CommandError("too many selectors", "LIMIT")
        if not selectors:
            request.wanted, request.unwanted = [], []
        for negated, pattern in [_selector(text, self.protocol) for text in selectors]:
            (request.unwanted if negated else request.wanted).append(pattern)

    def _begin(
        self, sequence: int | None, start: str | None = None, end: str | None = None
    ) -> None:
        request = self._current()
        start_ns, end_ns = _time(start) if start else 0, _time(end) if end else None
        request.sequence, request.start_ns, request.end_ns = sequence, start_ns, end_ns
        # With no STATION, version 3 starts at once.
        self.started = not self._named_station


def _selector(text: str, protocol: int) -> tuple[bool, str]:
    parts = (_SELECTOR_V4 if protocol == 4 else _SELECTOR_V3).fullmatch(text)
    if not parts:
        raise CommandError("not a selector")
    if protocol == 4:
        return bool(parts[1]), parts[2]
    if parts[4] not in (None, "D"):
        return bool(parts[1]), "no such records"
    return bool(parts[1]), f"{parts[2] or '*'}_{'_'.join((parts[3] or '').rjust(3, '?'))}"


def _number(text: str, base: int) -> int:
    try:
        if len(text) <= 20 and int(text, base) >= 0:
            return int(text, base)
    except ValueError:
        pass
    raise CommandError("not a sequence number")


def _time(text: str) -> int:
    try:
        # ObsPy writes version 3's seconds with a fraction.
        return to_ns(parse_timestring(text.partition(".")[0] if "," in text else text))
    except (ValueError, OverflowError):
        raise CommandError("not a time") from None
