"""The real command, with real workers, under real signals."""

import runpy
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from benches import plan_file


def test_a_small_soak_loses_and_repeats_nothing():
    soak = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/soak.py"))["soak"]
    result = soak(steps=12, kills=3, seed=2, fault_rate=0.15)
    assert result.problems == []
    assert result.sweeps == 24 and result.kills >= 2 and sum(result.faults.values()) >= 2


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without telling it")
def test_sigterm_acts_as_ctrl_c(tmp_path, bench, archive):
    hot = '[[temperature]]\nset_point = "85 C"'
    plan = plan_file(tmp_path, bench, hot, chamber=bench.chamber_resource, repeat=2, every="1 h")
    command = [sys.executable, "-m", "couponbench", "campaign", "run", plan]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        assert any("The next round is in" in line for line in process.stderr)
        process.send_signal(signal.SIGTERM)
        assert "Traceback" not in process.stderr.read()
    assert (process.returncode, bench.set_point_c) == (1, 25)
    assert (archive.campaign(1).state, archive.campaign(1).steps_done) == ("stopped", 1)
