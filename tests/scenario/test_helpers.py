"""The helpers under tests/support fail where they would otherwise let a check pass unseen."""
import signal

import pytest

from tests.support import sim
from tests.support.live_sim import LiveSim
from tests.support.process import Process
from tests.support.wait import wait_for

EMPTY_QUESTIONS = {
    "fault": lambda trace: trace.raised("overvoltage"),
    "active fault": lambda trace: "overvoltage" in trace.faults(),
    "set of faults": lambda trace: {"overvoltage"} & trace.faults_ever(),
    "role": lambda trace: trace.is_on("postive"),
    "state": lambda trace: trace.first(state="closed"),
    "kind of line": lambda trace: trace.select("contacts"),
    "field": lambda trace: trace.select("contact", open=True),
    "frames that were left out": lambda trace: trace.limits(),
    "time after the end": lambda trace: trace.faults_ever(101),
}


@pytest.mark.parametrize("name", EMPTY_QUESTIONS)
def test_a_trace_refuses_a_question_that_can_find_nothing(tmp_path, name):
    trace = sim.run(tmp_path, "100 end", frames=False)
    with pytest.raises(AssertionError):
        EMPTY_QUESTIONS[name](trace)


def test_an_event_after_the_end_is_refused(tmp_path):
    with pytest.raises(AssertionError, match="never happened"):
        sim.run(tmp_path, "100 end\n101 link short")


def test_a_crash_fails_the_test_that_did_not_notice_it(tmp_path):
    child = Process(tmp_path / "log")
    child.spawn(["sleep", "600"], cwd=tmp_path)
    child.process.send_signal(signal.SIGPIPE)
    wait_for(lambda: not child.running)
    with pytest.raises(AssertionError, match="died of signal"):
        child.stop()


def test_a_refused_live_event_fails_the_test(folder):
    live = LiveSim(folder).start()
    try:
        live.do("cell 99 mv 4600")
        live.wait_log("no cell 99")
    finally:
        with pytest.raises(AssertionError, match="no cell 99"):
            live.stop()
