"""SimpBMS's images read real modules. If they misread ours, the model is wrong, and the driver with it."""
from dataclasses import dataclass

import pytest

from tests.support import sim, simpbms

pytestmark = pytest.mark.xdist_group("simpbms_modules")

CELL_C, FIRST_SENSOR_C = 30, 12


@dataclass(frozen=True)
class Peer:
    sketch: str
    layout: list  # each module's cells
    menu_ms: int  # it takes keys by then
    read_ms: int  # it has shown every cell by then
    end_ms: int  # it has bled by then

    @property
    def cells(self):
        return range(1, sum(self.layout) + 1)


PEERS = {
    "vw": Peer("VWBMSV2", [12] * 8, 4600, 7500, 17500),
    "outlander": Peer("OutlanderBMSV2", [8] * 10, 600, 3000, 6000),
    "bmw-i3": Peer("BMWI3BMS", [12] * 8, 600, 3500, 11000),
    "volt": Peer("VoltBMSV2", [6] + [8] * 9 + [6] * 3, 4600, 8800, 13000),
}


def reading_mv(cell):
    """
    No two cells are alike. The highest is just short of where balancing starts, 3900 mV, because the
    Outlander image lets its idea of the highest cell rise by only 2 mV a second.
    """
    return 3323 + cell * 37 % 97 * 6


def high_cells(peer):
    """Five shares no factor with a module's size, so every position has a turn."""
    return set(peer.cells[::5])


def scenario(peer):
    lines = ["0 console attach", f"0 temperatures c {CELL_C}", f"0 temperature 1 c {FIRST_SENSOR_C}",
             f"{peer.end_ms} end"]
    for cell in peer.cells:
        lines += [f"0 cell {cell} mv {reading_mv(cell)}",
                  f"{peer.read_ms} cell {cell} mv {3990 if cell in high_cells(peer) else 3850}"]
    # The number of cells, and three decimals.
    return simpbms.typing(peer.menu_ms, f"s b a{len(peer.cells)} q d 93 q q") + "\n".join(lines)


@pytest.fixture(scope="module", params=PEERS)
def family(request):
    return request.param


@pytest.fixture(scope="module")
def trace(family, tmp_path_factory):
    peer, folder = PEERS[family], tmp_path_factory.mktemp(family)
    image = simpbms.image(peer.sketch)
    settings = {"modules": family, "module_count": len(peer.layout), "cells_in_series": len(peer.cells),
                "mode": "ev", "current_sensor": "none", "precharge_check": "timer", "inverter": "none"}
    return sim.run(folder, scenario(peer), settings, {"board": "simpbms-v2"}, image=image)


def test_every_cell_is_read_in_its_place(family, trace):
    peer = PEERS[family]
    modules, _ = simpbms.screen(trace, peer.read_ms)
    # A place that the module does not have shows as 0 V.
    assert [len([mv for mv in cells if mv]) for cells in modules] == peer.layout
    assert [mv for cells in modules for mv in cells if mv] == pytest.approx(
        [reading_mv(cell) for cell in peer.cells], abs=1 if family == "volt" else 0)


def outlander_c(first_c, second_c):
    """It takes two sensors' bytes for one word."""
    return ((first_c + 50) * 256 + second_c + 50) * 0.0038 - 52


SHOWN_C = {
    "vw": [FIRST_SENSOR_C - 3] + [CELL_C - 3] * 7,
    "outlander": [outlander_c(FIRST_SENSOR_C, CELL_C)] + [outlander_c(CELL_C, CELL_C)] * 9,
    "bmw-i3": [FIRST_SENSOR_C] + [CELL_C] * 7,
    # It scales the frame's checksum, so it shows each circuit's number whatever the temperature.
    "volt": [150 - 0.0324 * (0x1017 + circuit) for circuit in range(15) if circuit not in (7, 11)],
}


def test_temperatures_differ_only_as_the_docs_explain(family, trace):
    _, modules = simpbms.screen(trace, PEERS[family].read_ms)
    assert [sensors[0] for sensors in modules] == pytest.approx(SHOWN_C[family], abs=0.01)


def test_its_commands_bleed_the_high_cells(family, trace):
    expected = high_cells(PEERS[family])
    if family == "vw":
        # The model's third module is of the early kind, whose IDs SimpBMS does not send.
        expected -= set(range(25, 37))
    assert {line["cell"] for line in trace.select("bleeding", bleeding=True)} == expected
