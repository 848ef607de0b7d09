"""A short pass of every fuzz target from its seeds, under ASan and UBSan. scripts/fuzz makes the long one."""
import os
import shutil
import subprocess

import pytest

from tests.support.paths import BUILD, ROOT


@pytest.mark.skipif(not shutil.which("clang"), reason="libFuzzer comes with clang")
def test_every_target_survives_a_seeded_pass(tmp_path):
    environment = {**os.environ, "FUZZ_BUILD": str(BUILD / "fuzz"), "FUZZ_CORPUS": str(tmp_path),
                   "FUZZ_RUNS": "150"}
    result = subprocess.run([ROOT / "scripts/fuzz"], capture_output=True, text=True, errors="replace",
                            env=environment)
    assert result.returncode == 0, result.stdout + result.stderr
    rows = [line.split() for line in result.stdout.splitlines() if line.endswith("clean")]
    assert len(rows) >= 10
    # A target that no longer gets past its parser's first check covers far less.
    assert all(int(runs) >= 150 and int(edges) > 150 for _, _, _, runs, edges, _ in rows), result.stdout
