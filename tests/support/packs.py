"""A pack of each module family, for the protection scenarios."""
from dataclasses import dataclass, field

from tests.support.sim import LARGE_PACK


@dataclass(frozen=True)
class Pack:
    settings: dict
    period_ms: int  # between one cell's samples
    sensor_period_ms: int
    silent_ms: int  # a silent module has opened the contactors by then
    closed_ms: int = 4000  # mode ess has closed by then
    has_sensors: bool = True
    sim: dict = field(default_factory=dict)


PACKS = {
    "tesla": Pack(LARGE_PACK, period_ms=18, sensor_period_ms=18, silent_ms=1500),
}
