"""scripts/demo, with no terminal, on the build that the tests use."""
import json
import os
import re
import socket
import subprocess
import urllib.request
from pathlib import Path

import pytest

from tests.support.paths import BUILD, ROOT
from tests.support.process import Process
from tests.support.wait import DEADLINE_S


@pytest.fixture
def demo(folder):
    made = Process(folder / "demo.log")
    with open(made.log_path, "wb") as log:
        made.process = subprocess.Popen([ROOT / "scripts/demo", "0"], stdin=subprocess.PIPE, stdout=log,
                                        stderr=log, bufsize=0,
                                        env={**os.environ, "PACKGATE_BUILD": str(BUILD)})
    yield made
    made.stop()
    made.process.stdin.close()


def test_the_demo_precharges_trips_recovers_and_cleans_up(demo):
    demo.wait_log("state: running")
    assert "precharge contactor closed" in demo.log
    demo.process.stdin.write(b"fault\n")
    demo.wait_log("fault cell_overvoltage raised")
    demo.wait_log("cell_max_mv=46")
    address = re.search(r"Status page: +(\S+)", demo.log)[1]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"{address}api/v1/status") as answer:
        assert json.load(answer)["packs"][0]["state"]["state"] == "fault"
    demo.process.stdin.write(b"nonsense\nclear\n")
    demo.wait_log("state: running", count=2)
    assert '"nonsense" is none of' in demo.log

    demo.process.stdin.write(b"q\n")
    assert demo.process.wait(DEADLINE_S) == 0, demo.log
    assert not Path(re.search(r"-c (\S+)/packgate.ini", demo.log)[1]).exists()
    for port in re.search(r"http://127.0.0.1:(\d+)/.* -p (\d+)", demo.log, re.S).groups():
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.1", int(port)))
