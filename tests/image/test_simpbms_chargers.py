"""The frames of SimpBMS's VW image and of ours, for one request. docs/simpbms-devices.md has the reasons."""
import pytest

from tests.support import sim, simpbms

pytestmark = pytest.mark.xdist_group("simpbms_chargers")

PACK = {"modules": "vw", "module_count": 8, "cells_in_series": 96, "capacity_ah": 100, "mode": "ess"}
REQUESTS_A = (8, 20)
MENU_MS, SETTLED_MS, PASS_MS, TURN_MS = 4600, 11500, 3500, 250
MENU_CHOICES = 9


@pytest.fixture(scope="module")
def theirs(tmp_path_factory):
    """For each current, its menu steps through every charger. In a store it sends to them all the time."""
    image = simpbms.image("VWBMSV2")
    scenario = "0 console attach\n" + simpbms.typing(MENU_MS, "s b a96 q d 5 q e")
    for n, amps in enumerate(REQUESTS_A):
        start_ms = SETTLED_MS + n * PASS_MS
        scenario += simpbms.typing(start_ms, f"3{amps}")
        scenario += sim.every(TURN_MS, start_ms + 1000, start_ms + 1000 + (MENU_CHOICES - 1) * TURN_MS,
                              "console type 5")
    scenario += f"{SETTLED_MS + len(REQUESTS_A) * PASS_MS} end"
    return sim.run(tmp_path_factory.mktemp("theirs"), scenario, PACK, {"board": "simpbms-v2"}, image=image)


def ours(folder, charger, amps):
    """SimpBMS addresses two Brusas, and asks each for the whole current."""
    count = 2 if charger == "brusa" else 1
    settings = {**PACK, "charger": charger, "charger_count": count, "charger_kbps": 500,
                "charge_max_a": count * amps, "discharge_max_a": 30, "cell_discharge_mv": 3200}
    return sim.run(folder, ("" if charger == "victron" else "0 mains on\n") + "14000 end", settings)


def changed(frame, changes):
    return bytes(changes.get(position, byte) for position, byte in enumerate(frame))


# Ours, in the bytes that differ. SimpBMS's floating point makes 393.5 V (0x0F5F) of 96 x 4.1 V.
EXACT_VOLTAGE = 0x60


@pytest.mark.parametrize("charger, can_id, differences, at_one_current", [
    ("brusa", 0x618, {4: EXACT_VOLTAGE}, {}),
    ("brusa", 0x638, {4: EXACT_VOLTAGE}, {}),
    ("volt", 0x30E, {}, {}),
    ("volt", 0x304, {}, {20: {1: 230}}),  # its rating of 11.5 A, not the byte's 12.75 A
    ("eltek", 0x2FF, {3: EXACT_VOLTAGE}, {}),
    ("elcon", 0x1806E5F4, {1: EXACT_VOLTAGE}, {}),
    ("coda", 0x050, {3: EXACT_VOLTAGE}, {8: {6: 80}}),  # the request, not always 15 A
    ("victron", 0x351, {0: EXACT_VOLTAGE}, {}),
])
@pytest.mark.parametrize("amps", REQUESTS_A)
def test_frames_differ_only_as_listed(theirs, tmp_path, amps, charger, can_id, differences, at_one_current):
    start_ms = SETTLED_MS + REQUESTS_A.index(amps) * PASS_MS
    # The first, because 0x351 is another frame while its menu passes Pylontech.
    _, their_frame = theirs.frames(can_id, start_ms + 600, start_ms + PASS_MS)[0]
    _, our_frame = ours(tmp_path, charger, amps).frames(can_id)[-1]
    differences = {**differences, **at_one_current.get(amps, {})}
    assert our_frame.hex() == changed(their_frame, differences).hex()
    assert all(their_frame[position] != byte for position, byte in differences.items())
