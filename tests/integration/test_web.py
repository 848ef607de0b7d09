"""The status page's server: its routes, its bounds and the metrics."""
import re
import shutil
import socket
import subprocess
from contextlib import ExitStack, suppress

import pytest

from tests.support.bus import BATTERY, module_frames
from tests.support.daemon import pack_section
from tests.support.ini import settings_section
from tests.support.live_sim import LiveSim
from tests.support.paths import PACKGATED, ROOT
from tests.support.wait import DEADLINE_S, wait_for
from tests.support.web import Web


@pytest.fixture
def web():
    return Web()


def samples(text):
    return {line.rpartition(" ")[0]: float(line.rpartition(" ")[2])
            for line in text.splitlines() if not line.startswith("#")}


def connect(web):
    return socket.create_connection(("127.0.0.1", web.port), DEADLINE_S)


def test_it_serves_its_own_files_and_changes_nothing(daemon, bus, web):
    bus.repeat(BATTERY)
    daemon.start(pack_section(bus), web.section)
    for path in (ROOT / "daemon/web/page").iterdir():
        if path.suffix != ".ts":
            assert web.request(f"/{path.name}").text == path.read_text()
    page = web.request("/")
    assert "<title>packgate" in page.text and "default-src 'self'" in page.headers["Content-Security-Policy"]
    assert web.request("/", "HEAD").status == 200
    for path in ["/nothing", "/../packgate.ini", "/api/v1/history", "/api/v1/events?pack=other"]:
        assert web.request(path).status == 404
    for method in ["POST", "PUT", "DELETE"]:
        assert web.request("/api/v1/status", method).status == 405
    assert web.request("/", headers={"Content-Length": "1000000000"}).status == 400
    assert web.request("/", headers={"Cookie": "x" * 17000}).status == 431

    wait_for(lambda: 67 in web.json("history?pack=main")["hour"]["series"]["soc_percent"])
    assert web.json("status")["packs"][0]["state"]["voltage_v"] == 48.97
    assert web.json("events?pack=main") == {"events": []}
    assert bus.received == []


def test_slow_and_surplus_clients_are_bounded(daemon, bus, web):
    daemon.start(pack_section(bus), web.section)
    with ExitStack() as stack:
        held = [stack.enter_context(connect(web)) for _ in range(32)]
        surplus = stack.enter_context(connect(web))
        surplus.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
        surplus.setblocking(False)
        assert daemon.status()["links"]["web"]["up"]
        with pytest.raises(BlockingIOError):
            surplus.recv(1)

        def dropped_while_dripping():
            with suppress(ConnectionError):
                held[0].send(b"G")
                return False
            return True
        wait_for(dropped_while_dripping)
        assert [idle.recv(1) for idle in held[1:]] == [b""] * 31
        surplus.settimeout(DEADLINE_S)
        assert b" 200 " in surplus.recv(100)


def test_a_taken_port_is_explained_and_retried(daemon, bus, web):
    with socket.create_server(("127.0.0.1", web.port)):
        daemon.start(pack_section(bus), web.section)
        assert "another program has that port" in daemon.status()["links"]["web"]["detail"]
    daemon.wait_log(web.url)
    moved = Web()
    assert daemon.reload(pack_section(bus), pack_section(bus, "second"), moved.section)
    assert [pack["name"] for pack in moved.json("status")["packs"]] == ["main", "second"]
    with pytest.raises(ConnectionRefusedError):
        connect(web)


@pytest.mark.parametrize("listen, status", [
    (None, 0), ("localhost:80", 0), ("[::1]:8080", 0), ("0.0.0.0:8080", 0), ("8080", 2), (":8080", 2),
    ("::1:8080", 2), ("pi:8080", 2), ("127.0.0.1:65536", 2), ("1" * 100 + ":80", 2)])
def test_the_address_is_checked_and_is_loopback_by_default(daemon, listen, status):
    daemon.configure(pack_section("can0"), "[web]\n" + (f"listen = {listen}\n" if listen else ""))
    result = subprocess.run([PACKGATED, "-c", daemon.ini, "--check-config"], capture_output=True, text=True)
    assert result.returncode == status
    assert "ADDRESS:PORT" in result.stderr if status else (listen or "127.0.0.1:8080") in result.stdout


def test_promtool_accepts_the_metrics_and_unknown_has_no_sample(daemon, bus, web, folder, request):
    if not shutil.which("promtool"):
        pytest.skip("promtool is not installed")
    sim = LiveSim(folder).start()
    request.addfinalizer(sim.stop)
    bus.repeat([*BATTERY, "35E#" + b'a"b\\c'.hex(), *module_frames(0, 0, 1, [3601, 3602])])
    daemon.start(pack_section(sim), settings_section(), pack_section(bus, "bought", timeout_s=2), web.section)
    daemon.wait_state(state="running")
    sim.do("cell 4 mv 4600")
    expected = {'packgate_voltage_volts{pack="bought"}': 48.97, 'packgate_online{pack="main"}': 1,
                'packgate_cell_voltage_volts{pack="bought",port="1",module="1",cell="2"}': 3.602,
                'packgate_cell_max_volts{pack="main"}': 4.6,
                'packgate_bus_sent_frames_total{pack="bought"}': 0,
                'packgate_capacity_coulombs{pack="main"}': 232 * 3600,
                'packgate_fault{pack="main",fault="cell_overvoltage"}': 1,
                'packgate_fault{pack="main",fault="cell_undervoltage"}': 0}
    wait_for(lambda: expected.items() <= samples(web.request("/metrics").text).items(),
             lambda: web.request("/metrics").text)
    text = web.request("/metrics").text
    assert r'manufacturer="a\"b\\c"' in text
    assert len(samples(text)) == len(re.findall("^packgate", text, re.M))
    result = subprocess.run(["promtool", "check", "metrics"], input=text, capture_output=True, text=True)
    assert (result.returncode, result.stdout + result.stderr) == (0, "")

    bus.repeat([])
    daemon.wait_state("bought", online=False)
    text = web.request("/metrics").text
    assert samples(text)['packgate_alarm{pack="bought",alarm="communication_lost"}'] == 2
    assert not re.search(r'^packgate_(cell_)?voltage_volts{pack="bought"', text, re.M)


def test_a_bank_is_served_and_has_no_bus_to_be_down(daemon, make_bus, web):
    buses = [make_bus(name).start() for name in "ab"]
    for bus in buses:
        bus.repeat(BATTERY)
    daemon.start(*map(pack_section, buses, "ab"), "[bank.all]\npacks = a, b\n", web.section)
    wait_for(lambda: 'packgate_current_amperes{pack="all"} -50.2\n' in web.request("/metrics").text)
    assert 'packgate_bus_up{pack="all"}' not in web.request("/metrics").text
    assert [pack["name"] for pack in web.json("status")["packs"]] == ["a", "b", "all"]
    assert web.json("status")["packs"][2]["why"]["summary"].startswith("This is a bank.")
    assert web.json("events?pack=all") == {"events": []}
    assert daemon.ctl("doctor").returncode == 0, daemon.ctl("doctor").stdout
