"""The site TOML as a whole."""

from pydantic import Field

from groundhum.config.sections.analysis import AnalysisSettings
from groundhum.config.sections.archive import ArchiveSettings
from groundhum.config.sections.array import ArraySettings
from groundhum.config.sections.base import Section
from groundhum.config.sections.buffer import BufferSettings
from groundhum.config.sections.change import ChangeSettings
from groundhum.config.sections.corrections import Correction
from groundhum.config.sections.daemon import DaemonSettings
from groundhum.config.sections.fk import FkSettings
from groundhum.config.sections.hv import HvSettings
from groundhum.config.sections.inversion import InversionSettings
from groundhum.config.sections.mspac import MspacSettings
from groundhum.config.sections.notify import NotifySettings
from groundhum.config.sections.seedlink import SeedLinkSettings
from groundhum.config.sections.setups import SetupsSettings
from groundhum.config.sections.target import TargetSettings
from groundhum.config.sections.waveforms import WaveformSettings


class Settings(Section):
    """Every setting. `Settings()` is the default analysis."""

    array: ArraySettings = Field(default_factory=ArraySettings)
    waveforms: WaveformSettings = Field(default_factory=WaveformSettings)
    seedlink: SeedLinkSettings = Field(default_factory=SeedLinkSettings)
    buffer: BufferSettings = Field(default_factory=BufferSettings)
    archive: ArchiveSettings = Field(default_factory=ArchiveSettings)
    daemon: DaemonSettings = Field(default_factory=DaemonSettings)
    # Its addresses hold secrets, so no dump of the settings has it.
    notify: NotifySettings = Field(default_factory=NotifySettings, exclude=True)
    analysis: AnalysisSettings = Field(default_factory=AnalysisSettings)
    mspac: MspacSettings = Field(default_factory=MspacSettings)
    fk: FkSettings = Field(default_factory=FkSettings)
    hv: HvSettings = Field(default_factory=HvSettings)
    inversion: InversionSettings = Field(default_factory=InversionSettings)
    target: TargetSettings = Field(default_factory=TargetSettings)
    change: ChangeSettings = Field(default_factory=ChangeSettings)
    setups: SetupsSettings = Field(default_factory=SetupsSettings)
    corrections: dict[str, Correction] = Field(default_factory=dict)
