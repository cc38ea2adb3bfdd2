"""Where a store lies, and what its current results were made with."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from groundhum.config.errors import GroundhumError
from groundhum.config.settings import Settings
from groundhum.config.stations import Station
from groundhum.processing.array.plan import Plan, make_plan
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.findings import Finding
from groundhum.processing.setups.periods import ALL_TIME, Spans
from groundhum.processing.setups.planned import PlannedSetup

STORE_NAME = "results.zarr"
#: The record of what the waves and the station file have said of the set-ups.
SURVEY_NAME = "survey"

# These may hold passwords, and have no bearing on a result.
_PRIVATE_SECTIONS = {"seedlink", "daemon", "buffer", "notify", "archive"}


def records_folder(directory: Path) -> Path:
    return directory / STORE_NAME / "records"


def manifest_path(directory: Path) -> Path:
    return records_folder(directory) / "manifest.rec"


def analysis_settings(settings: Settings, *, changed_only: bool = False) -> dict[str, Any]:
    """The settings that may be shown and passed on, as JSON values."""
    return settings.model_dump(
        mode="json", exclude=_PRIVATE_SECTIONS, exclude_defaults=changed_only
    )


@dataclass(frozen=True)
class Manifest:
    """`source` identifies the files of a `process` run, and is empty for a daemon.

    The plan's own numbers are kept, so that new defaults in a later version cannot alter them.
    It describes the latest set-up, and `earlier` the others in order of time. Its sums may still
    hold data of the `hidden` times, which readers go round. `findings` concern the set-ups.
    """

    name: str
    source: str
    fingerprint: str
    settings_json: str
    stations: tuple[Station, ...]
    frequency_hz: Floats
    window_s: float
    step_ns: int
    windows_per_block: int
    spans: Spans = (ALL_TIME,)
    placed: bool = True
    tag: str = ""
    hidden: Spans = ()
    earlier: "tuple[Manifest, ...]" = ()
    findings: tuple[Finding, ...] = ()

    @property
    def key(self) -> str:
        """The name of the folder of its sums."""
        return self.fingerprint + self.tag

    def setup(self) -> PlannedSetup:
        return PlannedSetup(self.plan(), self.spans, self.placed, self.tag)

    @classmethod
    def of(cls, plan: Plan, name: str, source: str) -> "Manifest":
        return cls(
            name,
            source,
            plan.fingerprint,
            json.dumps(analysis_settings(plan.settings, changed_only=True)),
            plan.stations,
            plan.frequency_hz,
            plan.window_s,
            plan.step_ns,
            plan.windows_per_block,
        )

    def plan(self) -> Plan:
        try:
            settings = Settings.model_validate_json(self.settings_json)
        except ValidationError as error:
            key = ".".join(map(str, error.errors()[0]["loc"]))
            raise GroundhumError(
                f"The store was written with a setting that this groundhum does not know ({key}). "
                "Upgrade groundhum."
            ) from None
        return replace(
            make_plan(settings, self.stations),
            frequency_hz=self.frequency_hz,
            window_s=self.window_s,
            step_ns=self.step_ns,
            windows_per_block=self.windows_per_block,
        )
