"""Waiting for conditions, with deadlines that a loaded machine can meet."""
import socket
import time

DEADLINE_S = 60


def wait_for(condition, what="a condition", timeout=DEADLINE_S):
    """Returns the first true result of condition(). `what` may be a function, called on failure."""
    deadline = time.monotonic() + timeout
    pause = 0.01
    while True:
        result = condition()
        if result:
            return result
        if time.monotonic() > deadline:
            raise AssertionError(f"timed out waiting for {what() if callable(what) else what}")
        time.sleep(pause)
        pause = min(pause * 1.5, 0.2)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def includes(values, expected):
    return values is not None and all(key in values and values[key] == expected[key] for key in expected)
