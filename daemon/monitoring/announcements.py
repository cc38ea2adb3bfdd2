"""Which messages are due. Nothing here reads a clock or sends anything."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from groundhum.config.sections.notify import NotifySettings
from groundhum.daemon.runtime.health import SILENT_AFTER_S, STATION_WORDS, is_fault
from groundhum.daemon.status import Status, duration, whole_time
from groundhum.processing.results.findings import Finding
from groundhum.processing.results.record import Results

#: A problem that returns within this time, or within `after_s` if that is less, never ended.
_OVER_AFTER_S = 300.0
#: Problems that cannot be judged without an estimate.
_OF_RESULTS = ("finding", "change", "curve")
#: What follows from having no link at all.
_OF_LINKS = ("station", "stale")
_TITLE_LENGTH = 100


@dataclass(frozen=True)
class Message:
    """`kind` is Apprise's: "info", "success" or "warning"."""

    title: str
    body: str
    kind: str


@dataclass
class Episode:
    """One problem, from when it is first seen until it is over."""

    kind: str
    text: str
    since_ns: int
    lasted_s: float = 0.0
    absent_s: float = 0.0
    told: bool = False


@dataclass
class Told:
    """What a restart must remember. `converged` is the plan whose convergence was announced."""

    episodes: dict[str, Episode] = field(default_factory=dict)
    converged: str = ""
    last_day: int = 0


class Announcer:
    """Turns a run of statuses into messages. It changes `told` in place."""

    def __init__(self, settings: NotifySettings, name: str, fingerprint: str, told: Told) -> None:
        self._settings = settings
        self._name = name
        self._fingerprint = fingerprint
        self._told = told
        self._uptime_s = 0.0
        self._inherited = set(told.episodes)

    def step(self, status: Status, results: Results | None, elapsed_s: float) -> list[Message]:
        """`results` is the live estimate, and `elapsed_s` the time since the last step."""
        self._uptime_s += elapsed_s
        begun, ended = self._follow(status, results, elapsed_s)

        def message(kind: str, title: str, lines: Sequence[str]) -> Message:
            # It may be delivered much later, so it says when it was written.
            body = "\n".join([*lines, f"{whole_time(status.updated_ns)}, state: {status.state}."])
            return Message(" ".join(f"{self._name}: {title}".split())[:_TITLE_LENGTH], body, kind)

        messages = []
        if begun:
            lines = [f"{each.text} (Since {whole_time(each.since_ns)}.)" for each in begun]
            messages.append(message("warning", _headline(begun), lines))
        if ended:
            lines = [f"Over after {duration(each.lasted_s)}: {each.text}" for each in ended]
            messages.append(message("success", f"over: {_headline(ended)}", lines))
        if self._has_just_converged(status, results):
            text = f"The curves have reached the wanted precision: {status.answer}."
            messages.append(message("success", "the curves have converged", [text]))
        if self._is_daily_due(status):
            live = sum(station.state == "live" for station in status.stations)
            lines = [f"{live} of {len(status.stations)} stations are sending."]
            lines += [f"Results: {status.answer or 'none yet'}."]
            lines += [problem.message for problem in status.problems]
            messages.append(message("info", f"running, {status.state}", lines))
        return messages

    def _follow(
        self, status: Status, results: Results | None, elapsed_s: float
    ) -> tuple[list[Episode], list[Episode]]:
        """The episodes that have now lasted long enough, and the announced ones that are over."""
        episodes, after_s = self._told.episodes, self._settings.after_s
        is_judged = _judged(status, results)
        present = set()
        for kind, subject, text in _conditions(status, results.findings if results else ()):
            if is_judged(kind):
                present.add(key := f"{kind} {subject}")
                episodes.setdefault(key, Episode(kind, text, status.updated_ns)).text = text
        # A daemon that has just started does not yet know whether a station is still silent.
        self._inherited -= present if self._uptime_s < 2 * SILENT_AFTER_S else self._inherited
        begun, ended = [], []
        for key, episode in list(episodes.items()):
            if key in present:
                episode.lasted_s, episode.absent_s = episode.lasted_s + elapsed_s, 0.0
                # A velocity change is only found once it has lasted.
                if not episode.told and (episode.lasted_s >= after_s or episode.kind == "change"):
                    episode.told = True
                    begun.append(episode)
            elif is_judged(episode.kind) and key not in self._inherited:
                episode.absent_s += elapsed_s
                if episode.absent_s >= min(after_s, _OVER_AFTER_S):
                    del episodes[key]
                    ended += [episode] if episode.told else []
        return begun, ended

    def _has_just_converged(self, status: Status, results: Results | None) -> bool:
        """Once for each plan: the last hour's precision comes and goes with the noise."""
        convergence = results.convergence if results and not status.stale else None
        if convergence is None or convergence.state != "converged":
            return False
        before, self._told.converged = self._told.converged, self._fingerprint
        return before != self._fingerprint

    def _is_daily_due(self, status: Status) -> bool:
        hour = self._settings.daily_hour
        if hour is None or self._uptime_s < 2 * SILENT_AFTER_S:
            return False
        day = (status.updated_ns // 10**9 - 3600 * hour) // 86400
        before, self._told.last_day = self._told.last_day, day
        return day > before


def _judged(status: Status, results: Results | None) -> Callable[[str], bool]:
    """A test of whether the status says anything of its own about a kind of problem."""
    is_cut_off = bool(status.links) and not any(link.connected for link in status.links)
    is_cut_off &= any(problem.kind == "link" for problem in status.problems)
    unknown = (*(_OF_RESULTS if results is None else ()), *(_OF_LINKS if is_cut_off else ()))
    return lambda kind: kind not in unknown


def _conditions(status: Status, findings: Sequence[Finding]) -> Iterator[tuple[str, str, str]]:
    """Kind, subject and text. Stations and findings count singly, so that one more is news."""
    for problem in status.problems:
        if problem.kind == "station":
            for station in status.stations:
                if station.state == problem.subject:
                    yield "station", station.id, f"{STATION_WORDS[station.state]} {station.id}."
        elif problem.kind not in ("finding", "notify"):
            yield problem.kind, problem.subject, problem.message
    for finding in filter(is_fault, findings):
        yield "finding", f"{finding.station} {finding.kind}", finding.message


def _headline(episodes: Sequence[Episode]) -> str:
    return episodes[0].text if len(episodes) == 1 else f"{len(episodes)} problems"
