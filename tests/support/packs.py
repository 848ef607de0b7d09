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


def family(modules, count, cells, **more):
    return {**LARGE_PACK, "modules": modules, "module_count": count, "cells_in_series": cells, **more}


PACKS = {
    "tesla": Pack(LARGE_PACK, period_ms=18, sensor_period_ms=18, silent_ms=1500),
    "vw": Pack(family("vw", 8, 88), period_ms=200, sensor_period_ms=250, silent_ms=1500),
    "outlander": Pack(family("outlander", 10, 80), period_ms=40, sensor_period_ms=40, silent_ms=1500),
    "imiev": Pack(family("imiev", 12, 88), period_ms=40, sensor_period_ms=40, silent_ms=1500),
    "bmw-i3": Pack(family("bmw-i3", 8, 96), period_ms=100, sensor_period_ms=100, silent_ms=1500),
    "volt": Pack(family("volt", 13, 96, temperature_source="external"), period_ms=200, sensor_period_ms=10,
                 silent_ms=1500),
    "taycan": Pack(family("taycan", 28, 168), period_ms=20, sensor_period_ms=20, silent_ms=1500),
    "kona": Pack(family("kona", 10, 98), period_ms=30, sensor_period_ms=30, silent_ms=1500),
    "e208": Pack(family("e208", 18, 108), period_ms=30, sensor_period_ms=60, silent_ms=1500),
    # A frame a second, and 60 ms for it to arrive.
    "123smartbms": Pack(family("123smartbms", 1, 8), period_ms=1020, sensor_period_ms=1020, silent_ms=4000,
                        closed_ms=14000),
}
