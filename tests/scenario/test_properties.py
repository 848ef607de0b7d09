"""A short run of the property test. docs/simulator.md tells how to make a long one."""
import json
import subprocess

import pytest

from tests.support.paths import BUILD

COUNT = 500


@pytest.mark.parametrize("first_seed", [1, 1 + COUNT])
def test_random_faults_and_settings_break_no_invariant(first_seed):
    result = subprocess.run(
        [BUILD / "tests/scenario/packgate-property", "--count", str(COUNT), "--seed", str(first_seed)],
        capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stderr
    summary = json.loads(result.stdout)
    assert summary["scenarios"] == COUNT and all(count >= 50 for count in summary["judged"].values())
