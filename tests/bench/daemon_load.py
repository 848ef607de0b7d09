"""The daemon on a full bus and on a quiet one, with MQTT and D-Bus on."""
import json
import shutil
import statistics
import sys
import time
from pathlib import Path

from tests.bench import traffic
from tests.bench.rig import READ, SEND, WARM_UP_S, Rig, status_number, wake_ups
from tests.support.bus import BATTERY
from tests.support.daemon import pack_section
from tests.support.guest import Guest
from tests.support.web import Web

ENDURANCE_FRAMES = 100_000_000


def memory(pid):
    peak_mib, own_mib = (status_number(pid, name) / 1024 for name in ("VmHWM", "RssAnon"))
    return f"{peak_mib:.1f} MiB ({own_mib:.1f} not from files)"


def cpu(folder):
    frames = traffic.save(folder / "frames", traffic.full_bus())
    with Rig(folder) as rig:
        pid = rig.start()
        loop = rig.spawn(READ, rig.listen("loop"))
        python = rig.spawn(sys.executable, Path(__file__).with_name("python_driver.py"), rig.listen("python"),
                           rig.broker.port)
        rig.accept()
        ours, loops, pythons = rig.shares(frames, traffic.LENGTH_S, [pid, loop.pid, python.pid])
        rig.check()
        print(f"{len(traffic.controller_frames()) / traffic.LENGTH_S:.0f} of {traffic.RATE} frames a second "
              f"are the controller's; the C loop woke for {100 * wake_ups(loop.pid) / rig.sent:.0f} % of all")
        mqtt = rig.broker.subscribe()
        mqtt.wait("modules", lambda modules: len(modules) == 16, "python")
        assert abs(mqtt.wait_state("python")["voltage_v"] - mqtt.wait_state()["voltage_v"]) < 2
        print(f"of one core: packgated {ours:.2f} %, the C loop {loops:.2f} %, Python {pythons:.2f} %")
        print(f"packgated takes {ours / loops:.2f} of the C loop's time and {ours / pythons:.3f} of Python's")
        print(f"resident: packgated {memory(pid)}, Python {memory(python.pid)}")


def page(folder):
    frames, web = traffic.save(folder / "frames", traffic.full_bus()), Web()
    with Rig(folder) as rig:
        pid = rig.start(1, web.section)
        for _ in range(5):
            rig.play(frames, traffic.RATE)
            for path in ("/", "/metrics", "/api/v1/status", "/api/v1/history?pack=main"):
                assert web.request(path).status == 200
        rig.check()
        print(f"resident with the status page in use: {memory(pid)}")


def latency(folder):
    frames = traffic.save(folder / "frames", traffic.full_bus(alarm_changes_per_s=20))
    with Rig(folder) as rig:
        rig.start()
        rig.play(frames, WARM_UP_S * traffic.RATE)
        arrivals = []
        mqtt = rig.broker.subscribe("packgate/main/state")
        mqtt.client.on_message = lambda _, __, got: arrivals.append((time.monotonic_ns(), got.payload))
        marks = rig.play(frames, 50 * traffic.RATE)
        rig.check()
        time.sleep(1)
    counts = [(at_ns, len(json.loads(payload)["alarms"])) for at_ns, payload in arrivals]
    # A change that the next one overtook is as late as the first state that shows either.
    delays_ms = [next((at_ns - sent_ns) / 1e6 for at_ns, count in counts
                      if at_ns > sent_ns and (count - mark) % 8 < 4) for mark, sent_ns in marks]
    print(f"{len(marks)} alarms, from the bus to a subscriber: median {statistics.median(delays_ms):.1f} ms, "
          f"99th percentile {statistics.quantiles(delays_ms, n=100)[98]:.1f} ms, "
          f"worst {max(delays_ms):.1f} ms")


def packs(folder):
    frames = traffic.save(folder / "frames", traffic.full_bus())
    first = None
    for count in (1, 4, 16):
        (folder / str(count)).mkdir()
        with Rig(folder / str(count)) as rig:
            pid = rig.start(count)
            [share], size_mib = rig.shares(frames, 10, [pid]), status_number(pid, "VmHWM") / 1024
            rig.check()
        first = first or (share, size_mib)
        print(f"{count:2} full buses: {share:.2f} % of one core ({share / first[0]:.1f} x), "
              f"{size_mib:.1f} MiB ({size_mib / first[1]:.2f} x)")


def quiet(folder, seconds=30):
    # The tick may take ten seconds to find the burst.
    settling_s = 14
    frames = traffic.save(folder / "frames", [(frame, 0) for frame in BATTERY])
    with Rig(folder) as rig:
        pid = rig.start()
        for title, spacing_us in (("no frames", None), ("a battery's burst once a second, all at once", 0),
                                  ("the same, with its frames 250 us apart as on the wire", 250)):
            sender = None if spacing_us is None else rig.send(frames, 1, settling_s + seconds + 1,
                                                              f"--burst-spacing={spacing_us}")
            time.sleep(settling_s + 0.5)
            began, before = time.monotonic(), wake_ups(pid)
            time.sleep(seconds)
            print(f"{title}: {(wake_ups(pid) - before) / (time.monotonic() - began):.2f} wake-ups a second")
            if sender:
                assert rig.daemon.status()["state"]["online"] and sender.wait() == 0


def endurance(folder):
    # As many rounds of publishing as these frames would see in real time.
    frames = traffic.save(folder / "frames", traffic.full_bus(alarm_changes_per_s=1))
    with Rig(folder) as rig:
        pid = rig.start()
        rig.play(frames, WARM_UP_S * traffic.RATE)
        for _ in range(10):
            rig.play(frames, ENDURANCE_FRAMES // 10, rate=0)
            print(f"after {rig.sent // 10 ** 6} million frames: {status_number(pid, 'VmRSS')} KiB resident")
        rig.check()


def vcan(folder):
    """Only the controller's frames, so that the kernel's filter spares the daemon none."""
    count = 30 * traffic.RATE
    guest = Guest(folder)
    try:
        guest.start()
        traffic.save(guest.share / "frames", [(frame, 0) for _, frame in traffic.controller_frames()])
        shutil.copy(SEND, guest.share)
        guest.run("ip link add vcan0 type vcan; ip link set vcan0 up")
        guest.start_packgated(pack_section("vcan0"), "[mqtt]\nhost = 127.0.0.1\n[dbus]\n")
        guest.wait_status(lambda pack: all(part["up"] for part in [pack["bus"], *pack["links"].values()]))
        began = time.monotonic()
        guest.run(f"/share/{SEND.name} /share/frames {traffic.RATE} {count} vcan0")
        rate = count / (time.monotonic() - began)
        bus = guest.wait_status(
            lambda pack: pack["bus"]["received"] + pack["bus"]["receive_dropped"] >= count)["bus"]
        print(f"{count} frames at {rate:.0f} a second: {bus['received']} received, "
              f"{bus['receive_dropped']} dropped by the kernel")
    finally:
        guest.stop()
