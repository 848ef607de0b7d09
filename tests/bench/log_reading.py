"""packgatectl decode on a 1 GB candump log, against python-can's reader on the start of it."""
import itertools
import os
import subprocess
import time

import can

from tests.bench import traffic
from tests.bench.rig import status_number
from tests.support.paths import PACKGATECTL

LOG_BYTES = 10 ** 9
PYTHON_FRAMES = 1_000_000


def write_log(path, size):
    """Returns the number of frames."""
    slots = traffic.full_bus()
    block = "".join(f"(@{number / traffic.RATE:09.6f}) can0 {frame}\n"
                    for number, (frame, _) in enumerate(slots)).encode()
    with open(path, "wb") as log:
        for rounds in itertools.count(1):
            log.write(block.replace(b"@", b"%d" % (17_800_000 + rounds)))
            if log.tell() >= size:
                return rounds * len(slots)


def run_decode(path, frames):
    """Returns seconds of processor time, and peak memory. The peak that wait4() gives would include ours."""
    with subprocess.Popen([PACKGATECTL, "decode", path], stdout=subprocess.PIPE, text=True) as process:
        peak_kib = 0
        while size_kib := status_number(process.pid, "VmHWM"):
            peak_kib = size_kib
            time.sleep(0.005)
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0 and f"{frames} frames" in process.stdout.read()
    return usage.ru_utime + usage.ru_stime, peak_kib / 1024


def decode(folder):
    path = folder / "bus.log"
    for size in (LOG_BYTES // 20, LOG_BYTES):
        frames = write_log(path, size)
        seconds, peak_mib = run_decode(path, frames)
        print(f"{size / 1e6:.0f} MB, {frames} frames: {seconds:.2f} s, {peak_mib:.1f} MiB")
    began = time.process_time()
    with can.CanutilsLogReader(path) as reader:
        assert sum(1 for _ in itertools.islice(reader, PYTHON_FRAMES)) == PYTHON_FRAMES
    ours_ns, pythons_ns = seconds / frames * 1e9, (time.process_time() - began) / PYTHON_FRAMES * 1e9
    print(f"a frame takes {ours_ns:.0f} ns, and {pythons_ns:.0f} ns in python-can {can.__version__} "
          f"(on the first {PYTHON_FRAMES}): {pythons_ns / ours_ns:.1f} times as fast")
