"""The status page in Chromium. That is slow to start, so this is one test."""
import pytest

from tests.support.bus import BATTERY
from tests.support.daemon import pack_section
from tests.support.ini import settings_section
from tests.support.web import Browser, Web


@pytest.fixture
def browser(folder):
    made = Browser(folder)
    yield made
    made.driver.quit()


def test_values_change_a_fault_appears_and_data_goes_stale(browser, daemon, sim, bus):
    web = Web()
    largest = {"module_count": 62, "cells_in_series": 372}
    sim.start(largest)
    bus.repeat([*BATTERY, "35E#" + b"<b>x</b>".hex()])
    daemon.start(pack_section(sim), settings_section(**largest), pack_section(bus, "shed", label="<i>Shed"),
                 web.section)
    browser.emulate(360, 800, "dark")
    browser.driver.get(web.url)
    browser.wait_text("#state", "Running")
    browser.wait_text("#contactors", "Positive closed")
    browser.wait_count(".cell:not(.unknown)", 372)
    browser.wait_count("#history svg", 4)
    browser.wait_text("#pulse", "Live")

    sim.do("load a 5")
    browser.wait_text("#power", "−5.0 A")
    sim.do("load a 0", "cell 100 mv 4600")
    browser.wait_text("#faults", "cell_overvoltage at module 17 cell 4")
    browser.wait_text("#charge-limit", "cell_overvoltage")
    browser.wait_count('.cell.highest[title^="Module 17 cell 4: 4600"]', 1)
    browser.wait_count("#events details[open] svg", 4)
    assert browser.evaluate("document.documentElement.scrollWidth") <= 360

    browser.evaluate("document.querySelector('nav a:last-child').click()")
    browser.wait_text("#label", "<i>Shed")
    browser.wait_text("#bus", "<b>x</b>")
    browser.wait_text("#power", "48.97 V")
    assert browser.driver.get_log("browser") == []

    bus.repeat([])
    browser.wait_text("#stale", "<i>Shed has not been heard for")
    assert "48.97" not in browser.text("#power")
    bus.repeat(BATTERY)
    browser.wait_text("#pulse", "Live")

    look = "getComputedStyle(document.getElementById('power')).filter"
    daemon.freeze()
    browser.wait_text("#stale", "No answer from packgated")
    assert browser.evaluate(look) == "grayscale(1)"
    daemon.kill()
    daemon.start()
    browser.wait_text("#pulse", "Live")
    assert browser.evaluate(look) == "none"
