"""What each release stored, in stored/RELEASE, opens to the same values in this one."""
import json
import subprocess
from pathlib import Path

import pytest

from tests.support.daemon import pack_section
from tests.support.ini import section, settings_section
from tests.support.live_sim import LiveSim
from tests.support.paths import BUILD
from tests.support.wait import includes, wait_for

STORED = Path(__file__).parent / "stored"
RELEASES = pytest.mark.parametrize("release", sorted(STORED.iterdir()), ids=lambda path: path.name)
EVENT_FILE_BYTES = 786816


@pytest.mark.parametrize("memory", sorted(STORED.glob("*/*.words")),
                         ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_controllers_settings_state_and_events(memory, tmp_path):
    (tmp_path / "sim.ini").write_text(settings_section() + section("sim", {"board": memory.stem}))
    found = subprocess.run([BUILD / "tests/compatibility/packgate-store", tmp_path / "sim.ini"],
                           input=memory.read_text(), capture_output=True, text=True, check=True).stdout
    expected = memory.with_suffix(".values").read_text().splitlines()
    assert expected and [line for line in expected if line not in found.splitlines()] == []


def unpack_state_dir(release, state_dir):
    """NAME.hex has the parts of an event file that are not zero, each after its offset."""
    state_dir.mkdir()
    for path in (release / "state_dir").iterdir():
        if path.suffix != ".hex":
            (state_dir / path.name).write_bytes(path.read_bytes())
            continue
        with open(state_dir / path.stem, "wb") as file:
            file.truncate(EVENT_FILE_BYTES)
            for offset, digits in map(str.split, path.read_text().splitlines()):
                file.seek(int(offset, 16))
                file.write(bytes.fromhex(digits))


@pytest.fixture
def upgraded(daemon, release):
    unpack_state_dir(release, daemon.state_dir)
    yield daemon
    assert not list(daemon.state_dir.glob("*.unreadable"))


@RELEASES
def test_the_events(upgraded, release, bus):
    upgraded.start(pack_section(bus, timeout_s=0.5))
    found = json.loads(upgraded.ctl("--json", "events", "main").stdout)["events"]
    expected = json.loads((release / "events.json").read_text())
    assert len(found) == len(expected)
    for event, promised in zip(found, expected):
        samples = zip(event.get("readings", []), promised.pop("readings", []), strict=True)
        assert all(includes(*pair) for pair in samples)
        del promised["text"]
        assert includes(event, promised)


@RELEASES
def test_the_name_and_the_energy_totals(upgraded, release, bus, dbus):
    bus.repeat(["356#409C0000F700"])  # no current, so the totals stand still
    upgraded.start(pack_section(bus), pack_section(bus, "shed", timeout_s=1), dbus.section)
    dbus.wait_items({"/CustomName": "Schuppen Süd"})
    upgraded.wait_state("shed", charged_kwh=0, discharged_kwh=0.104)


@RELEASES
def test_the_standing_commands_and_what_was_announced(upgraded, release, bus, broker, folder):
    sim, mqtt = LiveSim(folder), broker.subscribe()
    topic = "homeassistant/device/packgate_shed/config"
    try:
        upgraded.start(pack_section(sim.start(), remote_control="yes"), pack_section(bus, "shed"),
                       broker.section)
        mqtt.wait("remote", lambda remote: includes(remote, {"charge_max_a": 12.5, "stop": True}))
        # This pack is silent, so only the file can tell that it has a temperature.
        announced = json.loads(wait_for(lambda: mqtt.payloads(topic), "discovery")[0])
        assert "unique_id" in announced["components"]["temperature_c"]
    finally:
        sim.stop()
