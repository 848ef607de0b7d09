from tests.support.bus import module_frames
from tests.support.daemon import pack_section
from tests.support.wait import wait_for

RUNNING, OFF = 3, 7


class Gateway:
    """Each port starts off with a count of 1, and reports the count that it was given until it runs."""

    def __init__(self, bus, fitted):
        self.fitted = fitted
        self.reset()
        bus.on_frame = self.obey
        bus.repeat(self.frames)

    def reset(self):
        self.ports = [{"count": 1, "status": OFF} for _ in self.fitted]

    def obey(self, frame):
        command, port, value = bytes.fromhex(frame.removeprefix("598#"))[:3]
        if command == 2:
            self.ports[port - 1]["count"] = value
        elif command == 1:
            self.ports[port - 1]["status"] = RUNNING if value else OFF

    def frames(self):
        frames = []
        for number, (port, fitted) in enumerate(zip(self.ports, self.fitted)):
            count = min(port["count"], fitted) if port["status"] == RUNNING else port["count"]
            for index in range(count):
                cells_mv = [3700 + 10 * number + index] * 6
                frames += module_frames(number, index, count, cells_mv, port["status"])
        return frames


def test_it_is_configured_and_again_after_each_reset(daemon, bus):
    gateway = Gateway(bus, fitted=[2, 3])
    daemon.start(pack_section(bus, gateway_port1_modules=2, gateway_port2_modules=3,
                              gateway_ext_bitrate=250000))
    for _ in range(2):
        wait_for(lambda: gateway.ports == [{"count": 2, "status": RUNNING}, {"count": 3, "status": RUNNING}],
                 lambda: bus.received)
        status = daemon.wait_status(lambda status: status["links"]["gateway"]["up"] and
                                    status["state"]["cell_count"] == 30)
        assert [module["cells_mv"][0] for module in daemon.modules()] == [3700, 3701, 3710, 3711, 3712]
        assert "port 2 runs with 3 of 3 modules" in status["links"]["gateway"]["detail"]
        sent = [frame[:10] for frame in bus.received]
        assert set(sent) == {"598#050100", "598#020102", "598#020203", "598#010101", "598#010201"}
        assert sent.index("598#020102") < sent.index("598#010101")
        assert sent.index("598#020203") < sent.index("598#010201")
        bus.received.clear()
        gateway.reset()


def test_missing_modules_are_reported(daemon, bus):
    Gateway(bus, fitted=[3])
    daemon.start(pack_section(bus, gateway_port1_modules=4))
    daemon.wait_log("port 1 runs with 3 of 4 modules")
    assert not daemon.status()["links"]["gateway"]["up"]
