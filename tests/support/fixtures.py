"""Fixtures for tests of the daemon. Each is private to its test, and is stopped after it."""
import tempfile
from pathlib import Path

import pytest

from tests.support.broker import Broker
from tests.support.bus import FakeBus
from tests.support.daemon import Daemon
from tests.support.dbus import DBus
from tests.support.guest import Guest, why_no_guest
from tests.support.live_sim import LiveSim


@pytest.fixture
def folder():
    """Like tmp_path, but short enough for socket addresses."""
    with tempfile.TemporaryDirectory(prefix="packgate-") as name:
        yield Path(name)


@pytest.fixture
def make_bus(folder):
    """make_bus(name) gives a FakeBus that has not been started."""
    buses = []

    def make(name):
        buses.append(FakeBus(folder / f"{name}.can"))
        return buses[-1]
    yield make
    for made in buses:
        made.stop()


@pytest.fixture
def bus(make_bus):
    return make_bus("main").start()


@pytest.fixture
def idle_broker(folder):
    made = Broker(folder)
    yield made
    made.stop()


@pytest.fixture
def broker(idle_broker):
    return idle_broker.start()


@pytest.fixture
def idle_dbus(folder):
    made = DBus(folder)
    yield made
    made.stop()


@pytest.fixture
def dbus(idle_dbus):
    return idle_dbus.start()


@pytest.fixture
def daemon(folder):
    """Not started: call daemon.start(section, ...). Unless the test ends it, it must exit cleanly."""
    made = Daemon(folder)
    yield made
    ended_by_test = not made.process or made.process.returncode is not None
    assert made.stop() == 0 or ended_by_test, made.log


@pytest.fixture
def sim(folder):
    """A LiveSim that has not been started."""
    made = LiveSim(folder)
    yield made
    made.stop()


@pytest.fixture(scope="session")
def booted_guest():
    if why_no_guest():
        pytest.skip(why_no_guest())
    with tempfile.TemporaryDirectory(prefix="packgate-") as name:
        made = Guest(Path(name))
        try:
            yield made.start()
        finally:
            made.stop()


@pytest.fixture
def guest(booted_guest):
    """With a broker on 127.0.0.1 and the system bus, and the packgated service stopped."""
    yield booted_guest
    booted_guest.reset()
