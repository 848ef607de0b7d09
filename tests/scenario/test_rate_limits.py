"""The controller's limits on how fast input may come."""
import pytest

from tests.support import link
from tests.support.link import command
from tests.support.sim import run


def answered(trace):
    """(time, tag) of each result."""
    return [(t_ms, data[1]) for t_ms, data in trace.frames(0x59C) if data[0] == link.RESULT]


def test_eight_link_commands_wait_and_one_is_taken_each_cycle(simulate):
    """A cycle may fall within one of the two bursts, and make room for a ninth."""
    commands = [command(t_ms, link.BEGIN, 1, tag=tag) for t_ms in (1000, 1205) for tag in range(1, 13)]
    trace = simulate("".join(commands) + "1400 end")
    bursts = [[answer for answer in answered(trace) if (answer[0] > 1200) == late] for late in (False, True)]
    times, tags = zip(*min(bursts, key=len))
    assert tags == (1, 2, 3, 4, 5, 6, 7, 8) and max(map(len, bursts)) <= 9
    assert times[7] - times[0] == pytest.approx(70, abs=5)


def test_no_frame_of_a_full_bus_is_missed(simulate):
    """The shortest frames, at 500 kbit/s, have the commands between them."""
    commands = "".join(command(1000 + 20 * tag, link.BEGIN, 1, tag=tag) for tag in range(1, 11))
    trace = simulate("900 can1 flood 7FF#\n" + commands + "1300 end")
    assert [tag for _, tag in answered(trace)] == list(range(1, 11))


def test_a_hundred_events_at_once_and_then_one_a_minute(tmp_path):
    def chatter(start_ms, count):
        return "".join(command(start_ms + 200 * n, link.STORAGE, value=link.UNKNOWN if n % 2 else 1)
                       for n in range(count))
    trace = run(tmp_path, chatter(5000, 120) + chatter(70000, 10) + chatter(130000, 10) + "250000 end")
    recorded = [link.page(trace, link.PAGE_EVENTS, "I", t_ms)[0] for t_ms in (55000, 115000, 175000, 250000)]
    assert recorded == [100, 101, 102, 103]


def test_a_console_line_has_128_characters(simulate):
    def answer(length):
        line = "set charge_max_a" + "20".rjust(length - 16)
        keys = f"100 console attach\n500 console type sl\n1000 console type {line}\\r\n"
        return simulate(keys + "2500 end").console()
    assert "Accepted" in answer(128)
    assert "Line too long" in answer(129) and "Accepted" not in answer(129)
