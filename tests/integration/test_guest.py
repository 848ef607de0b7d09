"""The installed service under real systemd, on real SocketCAN."""
import json
import shutil
import time

from tests.bench import traffic
from tests.bench.rig import SEND
from tests.support.bus import BATTERY, module_frames
from tests.support.daemon import pack_section
from tests.support.guest import in_guest
from tests.support.ini import settings_section
from tests.support.wait import includes

pytestmark = in_guest

OUTPUTS = "[mqtt]\nhost = 127.0.0.1\n[dbus]\n"
ADD_VCAN = "ip link add vcan0 type vcan; ip link set vcan0 up"
CELLS = [3700, 3701, 3702, 3703, 3704, 3690]
CALL = "busctl call com.victronenergy.battery.packgate_main {} com.victronenergy.BusItem {}"
AS_NOBODY = "setpriv --reuid 65534 --regid 65534 --clear-groups "


def replay(guest, interface):
    frames = BATTERY + module_frames(0, 0, 1, CELLS)
    lines = [f"(1.{number:06}) x {frame}\n" for number, frame in enumerate(frames)]
    guest.write("/tmp/battery.log", "".join(lines) + "(1.300000) x 123#00\n")
    guest.background(f"canplayer -l i -g 20 -I /tmp/battery.log {interface}=x")


def start_flood(guest):
    """A full bus on vcan0, or as much of it as the guest has time for. It returns when the interface does."""
    # The kernel's filter passes this ID, so the daemon must read every frame, yet it is no sign of life.
    traffic.save(guest.share / "flood", [("357#0123456789ABCDEF", 0)])
    shutil.copy(SEND, guest.share)
    guest.run(f"cp /share/{SEND.name} /share/flood /tmp")
    guest.write("/tmp/flood.sh", "trap 'kill $!; exit' TERM\nwhile true; do\n"
                f"/tmp/{SEND.name} /tmp/flood {traffic.RATE} {10 ** 9} vcan0 & wait; sleep 0.5; done")
    guest.background("sh /tmp/flood.sh")


def wait_flooded(guest):
    """Prints the rate, which pytest shows with -rP."""
    def received(status):
        return status["bus"]["received"]
    before = received(guest.wait_status(lambda pack: pack["bus"]["up"]))
    began = time.monotonic()
    count = received(guest.wait_status(lambda pack: received(pack) > before + 3 * traffic.RATE)) - before
    print(f"the daemon reads {count / (time.monotonic() - began):.0f} frames a second")


def test_replayed_frames_reach_mqtt_and_the_system_bus(guest):
    guest.start_packgated(pack_section("vcan0"), OUTPUTS)
    guest.wait_status(lambda pack: "no such interface" in pack["bus"]["detail"])
    guest.run(ADD_VCAN)
    replay(guest, "vcan0")
    expected = {"online": True, "voltage_v": 48.97, "current_a": -25.1, "soc_percent": 67}
    guest.wait_topic("packgate/main/state", lambda text: includes(json.loads(text), expected))
    guest.wait_topic("packgate/main/modules",
                     lambda text: [m["cells_mv"] for m in json.loads(text)] == [CELLS])
    guest.wait(AS_NOBODY + CALL.format("/Dc/0/Voltage", "GetValue"), lambda text: text == "v d 48.97\n")
    rename = CALL.format("/CustomName", "SetValue v s Shed")
    assert "denied" in guest.attempt(AS_NOBODY + rename)[1]
    assert guest.run(rename) == "i 0\n"
    assert "main: online" in guest.run(AS_NOBODY + "packgatectl status")

    start_flood(guest)
    wait_flooded(guest)
    guest.run("ip link del vcan0")
    guest.wait_topic("packgate/main/availability", lambda text: text == "offline")
    assert guest.run(CALL.format("/Info/MaxChargeCurrent", "GetValue")) == "v d 0\n"
    guest.run(ADD_VCAN)
    replay(guest, "vcan0")
    guest.wait_topic("packgate/main/availability", lambda text: text == "online")
    wait_flooded(guest)


def test_filters_a_full_queue_and_bus_off(guest):
    guest.run(ADD_VCAN)
    guest.start_packgated(pack_section("vcan0", keep_alive="yes", timeout_s=600))
    guest.wait_status(lambda pack: pack["bus"]["sent"] > 0)
    guest.run("cangen vcan0 -I 123 -g 0 -n 500; cansend vcan0 20000040#0000000000000000\n"
              f"cansend vcan0 {BATTERY[1]}")
    bus = guest.wait_status(lambda pack: pack["state"]["soc_percent"] == 67)["bus"]
    assert (bus["received"], bus["bus_off"]) == (1, 1)

    # A queue of no length refuses every frame with ENOBUFS, as a bus with no other node soon does.
    guest.run("tc qdisc add dev vcan0 root pfifo limit 0")
    sent = guest.wait_status(lambda pack: pack["bus"]["send_dropped"] >= 3)["bus"]["sent"]
    guest.run("tc qdisc del dev vcan0 root; ip link set vcan0 down")
    guest.wait_status(lambda pack: "the link is down" in pack["bus"]["detail"])
    guest.run("ip link set vcan0 up")
    guest.wait_status(lambda pack: pack["bus"]["sent"] > sent)
    journal = guest.journal()
    assert journal.count("nothing takes our frames") == 1 and "went bus-off" in journal


def test_libsocketcan_sets_up_a_controller_and_keeps_it_up(guest):
    def link():
        return json.loads(guest.run("ip -d -j link show can0"))[0]["linkinfo"]["info_data"]
    guest.run("ip link set can1 down; ip link set can1 up type can bitrate 250000")
    guest.start_packgated(pack_section("can0", bitrate=250000, restart_ms=300))
    replay(guest, "can1")
    bus = guest.wait_status(lambda pack: pack["state"]["soc_percent"] == 67)["bus"]
    assert includes(bus, {"state": "error-active", "bitrate": 250000, "restart_ms": 300, "tx_errors": 0})
    assert (link()["bittiming"]["bitrate"], link()["restart_ms"]) == (250000, 300)

    guest.run("ip link set can0 down")
    guest.wait("ip link show can0", lambda text: "state UP" in text)
    guest.write("/etc/packgate/packgate.ini", pack_section("can0", bitrate=500000))
    guest.run("systemctl reload packgated")
    guest.wait_status(lambda pack: includes(pack["bus"], {"bitrate": 500000, "restart_ms": 100}))


def test_the_unit_reloads_and_its_watchdog_restarts_it(guest):
    def show(name):
        return guest.run(f"systemctl show -P {name} packgated").strip()
    guest.write("/run/systemd/system/packgated.service.d/test.conf",
                "[Service]\nWatchdogSec=12\nLimitCORE=0\nSetCredential=mqtt-password:secret\n")
    guest.run("systemctl daemon-reload")
    try:
        guest.start_packgated(pack_section("vcan0"), "[mqtt]\nhost = 127.0.0.1\nusername = ann\n")
        first = show("MainPID")
        assert guest.run(f"stat -c %U /proc/{first}") == "packgate\n"
        guest.wait_status(lambda pack: pack["links"]["mqtt"]["up"])
        pinged = show("WatchdogTimestampMonotonic")
        guest.wait("systemctl show -P WatchdogTimestampMonotonic packgated",
                   lambda text: text.strip() != pinged)

        guest.write("/etc/packgate/packgate.ini", pack_section("vcan0", lable="Shed"))
        assert guest.attempt("systemctl reload packgated")[0] != 0
        guest.wait("journalctl -p err -u packgated", lambda text: 'did you mean "label"' in text)
        guest.write("/etc/packgate/packgate.ini", pack_section("vcan0", label="Shed"))
        guest.run("systemctl reload packgated")
        guest.wait_status(lambda pack: pack["label"] == "Shed")
        assert show("MainPID") == first

        guest.run(f"kill -STOP {first}")
        guest.wait("systemctl show -P MainPID packgated", lambda text: text.strip() not in (first, "0"))
        assert "Watchdog timeout" in guest.run("journalctl -u packgated")
        guest.wait_status(lambda pack: pack["label"] == "Shed")
    finally:
        guest.run("rm -r /run/systemd/system/packgated.service.d; systemctl daemon-reload")


def test_a_name_look_up_that_hangs_stalls_nothing(guest):
    # Nobody writes to this pipe, so the resolver waits for ever, and no query leaves the guest.
    guest.run(f"{ADD_VCAN}; mv /etc/hosts /etc/hosts.kept; mkfifo -m 644 /etc/hosts")
    try:
        guest.start_packgated(pack_section("vcan0"), "[mqtt]\nhost = localhost\n")
        replay(guest, "vcan0")
        assert not guest.wait_status(lambda pack: pack["state"]["online"])["links"]["mqtt"]["up"]
        assert guest.run("ls /proc/$(systemctl show -P MainPID packgated)/task | wc -l") == "2\n"
        assert guest.run("systemctl stop packgated; systemctl show -P Result packgated") == "success\n"
    finally:
        guest.run("mv /etc/hosts.kept /etc/hosts")


def test_the_whole_chain_survives_a_stepped_clock_and_a_lost_link(guest):
    def wait_state(**expected):
        guest.wait_topic("packgate/main/state", lambda text: includes(json.loads(text), expected))

    def step_clock(days):
        guest.run(f"date -s '{days} days'")

    def configure(timeout_s):
        return [pack_section("vcan0", timeout_s=timeout_s), settings_section(charge_max_a=20), OUTPUTS]
    guest.run(ADD_VCAN)
    guest.write("/tmp/sim.ini", settings_section() + "[sim]\nstore = blank\n")
    guest.background("packgate-sim -c /tmp/sim.ini --interface vcan0 --trace off")
    guest.start_packgated(*configure(600))
    wait_state(state="running", contactor_positive=True, charge_current_limit_a=20)

    change = "packgatectl set discharge_max_a 12"
    assert "only root and members" in guest.attempt(AS_NOBODY + change)[1]
    assert "auto ; now 30" in guest.run(AS_NOBODY + "packgatectl get discharge_max_a")
    guest.run(AS_NOBODY.replace("--clear-groups", "--groups packgate") + change)
    wait_state(discharge_current_limit_a=12)

    start_flood(guest)
    wait_flooded(guest)
    guest.run("cansend vcan0 20000040#0000000000000000")
    guest.wait_status(lambda pack: pack["bus"]["bus_off"] == 1)
    step_clock(+3)
    try:
        guest.wait("packgatectl events --json", lambda text: text.count('"clock_set"') >= 2)
        assert "offline" not in guest.journal()
        guest.run("ip link set vcan0 down")
    finally:
        step_clock(-3)
    # Ages that went by the date would now keep these values alive for three days.
    guest.write("/etc/packgate/packgate.ini", "\n".join(configure(5)))
    guest.run("systemctl reload packgated")
    wait_state(online=False, voltage_v=None, charge_current_limit_a=0)
    guest.run("ip link set vcan0 up")
    wait_state(online=True, boot_count=1)
    wait_flooded(guest)
