"""packgatectl flash, against the real images on the emulated chips."""
import json
import os
import pty
import subprocess

import pytest

from tests.support.daemon import pack_section
from tests.support.guest import in_guest
from tests.support.ini import settings_section
from tests.support.live_sim import LiveSim
from tests.support.paths import BUILD, PACKGATECTL
from tests.support.wait import wait_for

CUTS = BUILD / "tests/update/packgate-cuts"
# Slow enough that the bootloader's 20 s of patience outlast any pause of a loaded machine.
SPEED = "2"
CHIPS = ["simpbms-v2", "nucleo-f446"]
HEADER_LENGTH = 0x224


def image(board):
    path = BUILD / f"packgate-{board}.hex"
    if not path.exists() or not CUTS.exists():
        pytest.skip("no images, or no emulator")
    return path


def flash(*arguments, **options):
    options.setdefault("stderr", subprocess.PIPE)
    return subprocess.run([PACKGATECTL, "flash", *arguments], stdout=subprocess.PIPE, text=True, timeout=300,
                          **options)


def refusal(*arguments, status=1):
    result = flash(*arguments)
    assert (result.returncode, result.stdout) == (status, ""), result.stderr
    return result.stderr


def nodes(bus):
    return json.loads(flash("--list", "--json", "--interface", bus.interface).stdout)["nodes"]


def answer(daemon, *arguments):
    return wait_for(lambda: daemon.ctl(*arguments).stdout, f"an answer to {arguments}")


def switched_on(sim, after, before=None):
    """The pins that went on between two lines of the trace."""
    return [line for line in sim.lines("pin")
            if line["level"] and after["t_ms"] <= line["t_ms"] <= (before or line)["t_ms"]]


@pytest.fixture
def start(folder):
    sim = LiveSim(folder)
    yield lambda board, **settings: sim.start(settings, ["--image", image(board), "--speed", SPEED])
    sim.stop()
    assert not sim.process or not sim.lines("error")


@pytest.mark.parametrize("board", CHIPS)
def test_an_update_beside_the_daemon_loses_nothing(start, daemon, board):
    def events():
        return json.loads(answer(daemon, "events", "--json"))["events"]

    sim = start(board, mode="ev", discharge_max_a=170)
    daemon.start(pack_section(sim))
    sim.do("input key on")
    sim.wait_state("drive")
    assert "its contactors are closed" in refusal("-c", daemon.ini, image(board))
    assert not sim.lines("chip")
    # The cells could give the state of charge again, but not the energy that is stored with it.
    sim.do("current a -150")
    daemon.wait_status(lambda pack: pack["state"]["discharged_kwh"])
    sim.do("current free", "input key off")
    daemon.wait_state(contactor_positive=False, contactor_negative=False)
    settings, before = answer(daemon, "dump"), events()
    state = daemon.status()["state"]

    result = flash("-c", daemon.ini, "main", image(board))
    assert result.returncode == 0 and "now runs packgate" in result.stdout, result.stderr
    assert result.stderr.count("%\n") == 10 and f"[{'#' * 40}] 100 %" in result.stderr
    entered, left = sim.lines("chip")
    assert switched_on(sim, after=entered, before=left) == []

    # A daemon with no memory must get the old events from the controller itself.
    assert daemon.stop() == 0
    daemon.state_dir = daemon.state_dir.with_name("empty")
    daemon.start(pack_section(sim))
    after = wait_for(lambda: events() if len(events()) > len(before) else None, "the events")
    assert [event["text"] for event in after[:len(before)]] == [event["text"] for event in before]
    wait_for(lambda: [event["reset_cause"] for event in events() if event["kind"] == "boot"] == [
        "power_on", "requested"], "the second start")
    assert answer(daemon, "dump") == settings and "discharge_max_a = 170" in settings
    kept = daemon.wait_status(lambda pack: pack["state"]["soc_percent"] and pack["state"]["discharged_kwh"])
    assert kept["state"]["soc_percent"] == pytest.approx(state["soc_percent"], abs=2)
    assert kept["state"]["discharged_kwh"] >= state["discharged_kwh"]
    sim.do("input key on")
    daemon.wait_state(contactor_positive=True)


@pytest.mark.parametrize("board", CHIPS)
def test_after_a_power_cut_it_stays_open_and_is_flashed_again(start, board):
    sim = start(board, mode="ev")
    [node] = nodes(sim)
    assert (node["board"], node["running"]) == (board, "application")
    other = CHIPS[1 - CHIPS.index(board)]
    assert f"is for the board {other}, but controller {node['unique_id']} is a {board}" in refusal(
        "--interface", sim.interface, image(other))

    sim.do("power off in write 1000")
    with subprocess.Popen([PACKGATECTL, "flash", "--interface", sim.interface, image(board)]) as first:
        wait_for(lambda: sim.lines("power"), "the cut")
        first.terminate()
    sim.do("input key on", "power on")
    assert nodes(sim) == [{**node, "running": "bootloader"}]
    assert switched_on(sim, after=sim.lines("chip")[0]) == []

    ours, terminal = pty.openpty()
    result = flash("--interface", sim.interface, "--node", node["unique_id"].lower(), "--json", image(board),
                   stderr=terminal)
    shown = os.read(ours, 1000).decode()
    os.close(ours)
    os.close(terminal)
    assert json.loads(result.stdout) == node
    assert shown.count("\r[") > 10 and shown.count("\n") == 1
    wait_for(lambda: any(line["output"] == "positive" for line in sim.lines("output")), "the pack to connect")


def test_one_of_several_must_be_chosen(bus):
    bus.repeat(["7DE#C001010178563412", "59B#07EFBEADDE030000"])
    table = ("Unique ID  Board        Running\n"
             "12345678   simpbms-v2   bootloader\nDEADBEEF   nucleo-f446  application\n")
    arguments = ("--interface", bus.interface, image("simpbms-v2"))
    assert refusal(*arguments, status=2).endswith("choose one with --node ID\n" + table)
    assert "there is no controller 00000001" in refusal(*arguments, "--node", "1")
    assert {frame[:6] for frame in bus.received} == {"598#40", "7DD#80"}


def changed(line, index):
    """With one bit of its data turned, and a checksum to match."""
    record = bytearray.fromhex(line[1:-2])
    record[4 + index] ^= 0x10
    return f":{record.hex()}{-sum(record) % 256:02x}"


def edit(number, index=0):
    return lambda lines: [*lines[:number], changed(lines[number], index), *lines[number + 1:]]


@pytest.mark.parametrize("damage, words", [
    (edit(-100), "do not match its CRC"),
    (edit(5), "do not match its CRC"),
    (edit(0x20), "does not begin with a header"),
    (edit(HEADER_LENGTH // 16, 7), "the address and length"),
    (lambda lines: lines[:2000] + lines[2001:], "do not match its CRC"),
    (lambda lines: lines[:2000] + lines[-1:], "the address and length"),
    (lambda lines: [row for row in lines[:1000] if row[3:7] < "4000"] + lines[-1:], "holds no application"),
    (lambda lines: lines[:2000], "cut short"),
    (lambda lines: [lines[0][:-1] + "x", *lines[1:]], "bad.hex:1:"),
    (lambda lines: lines[:8] + lines[-1:], "not a packgate image"),
])
def test_a_damaged_file_is_refused_before_the_bus_is_opened(folder, damage, words):
    (folder / "bad.hex").write_text("\n".join(damage(image("simpbms-v2").read_text().split())))
    assert words in refusal("--interface", f"unix:{folder}/nothing", folder / "bad.hex")


@pytest.mark.parametrize("encoding, line_end", [("utf-16", "\r\n"), ("utf-8-sig", "\r")])
def test_a_file_may_have_been_through_an_editor(folder, encoding, line_end):
    (folder / "new.hex").write_text(image("simpbms-v2").read_text(), encoding, newline=line_end)
    assert "nothing listens there" in refusal("--interface", f"unix:{folder}/nothing", folder / "new.hex")


def test_a_file_of_zeros_is_refused(folder):
    (folder / "0.hex").write_bytes(bytes(200000))
    assert "0.hex:1: not Intel HEX" in refusal("--interface", f"unix:{folder}/nothing", folder / "0.hex")


def test_wrong_usage(folder):
    ini, nothing = folder / "two.ini", f"unix:{folder}/nothing"
    ini.write_text(pack_section(nothing, "house") + pack_section(nothing + "2", "shed"))
    assert "Usage" in refusal("-c", ini, status=2)
    assert "Usage" in refusal("--interface", nothing, "house", "x.hex", status=2)
    assert "name one of the packs: house shed" in refusal("-c", ini, "x.hex", status=2)
    assert 'there is no pack "car"' in refusal("-c", ini, "car", "x.hex", status=2)
    assert "is not a unique ID" in refusal("-c", ini, "--node", "123456789", "x.hex", status=2)
    assert "x.hex: No such file" in refusal("-c", ini, "shed", folder / "x.hex")
    assert "nothing2: nothing listens there" in refusal("-c", ini, "shed", "--list")


@pytest.mark.parametrize("board, settings", [
    # With no device on the bus, nothing acknowledges a request while the bootloader listens.
    ("simpbms-v2", {"can1_kbps": 250, "current_sensor": "none", "mode": "ev"}),
    ("teslabmsbl", {"mode": "evcc", "current_sensor": "none"}),
    ("nucleo-f446", {"mode": "ev", "telemetry_port": "can2", "can2_kbps": 1000}),
])
def test_a_sample_of_cuts_in_flash_operations(folder, board, settings):
    """PACKGATE_CUT_ONE_IN=1 makes every cut."""
    one_in = int(os.environ.get("PACKGATE_CUT_ONE_IN", 20))
    (folder / "pack.ini").write_text(settings_section(**settings))
    result = subprocess.run([CUTS, "--one-in", str(one_in), folder / "pack.ini", image(board)],
                            capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    tally = json.loads(result.stdout)
    print(board, tally)
    assert tally["operations"] > tally["bytes"] / 4
    assert tally["cuts"] == tally["operations"] if one_in == 1 else tally["cuts"] > 200 / one_in


@in_guest
@pytest.mark.skipif("PACKGATE_IDLE" not in os.environ,
                    reason="an emulator in an emulator needs an idle machine: set PACKGATE_IDLE")
def test_an_update_on_socketcan(guest):
    guest.write("/tmp/pack.ini", settings_section(mode="ev"))
    guest.write("/tmp/new.hex", image("simpbms-v2").read_text())
    guest.run("ip link add vcan0 type vcan; ip link set vcan0 up")
    # libunicorn reserves a gigabyte that it never uses, which is more than the guest has.
    guest.run("echo 1 >/proc/sys/vm/overcommit_memory")
    guest.background("packgate-sim -c /tmp/pack.ini --image /tmp/new.hex --interface vcan0 --trace off")
    guest.wait("cat /tmp/background.log", lambda text: "the console is at" in text)
    assert "now runs packgate" in guest.run("packgatectl flash --interface vcan0 /tmp/new.hex")
