"""Campaigns under faults and kills, their memory, and their overhead. Needs Linux for the memory figures.

    python benchmarks/soak.py [--steps 1000] [--kills 20] [--seed 1] [--model E8363A] [--faults-only]

The simulator serves from this process. Each campaign is the real command, in a process of its own.
"""

import argparse
import json
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from couponbench.db import RunFilter
from couponbench.db.archive import Archive
from couponbench.simulated_vna import Bench, Faults, OperatorSetup

REPLY_TIMEOUT_S = 0.5
POLL_S = 0.05
NOISE = 2e-4
CROSS_SECTION = """
[cross_section]
kind = "stripline"
width = "0.32 mm"
thickness = "30 um"
plane_spacing = "0.75 mm"
"""
LINES = """
[[line]]
length = "50 mm"
path = 1

[[line]]
length = "150 mm"
path = 2
"""
# Differs from the operator's, so that each kill leaves the analyzer changed.
SHORT_SWEEP = '[sweep]\npoints = 201\nif_bandwidth = "3 kHz"\n'


class Rig:
    """A plan and an archive in a folder, and the commands that work on them."""

    def __init__(self, folder, bench, steps, coupon, plan=""):
        self._folder = Path(folder)
        (self._folder / "coupon.toml").write_text(coupon + LINES, encoding="utf-8")
        (self._folder / "plan.toml").write_text(
            f'vna = "{bench.vna_resource}"\nswitch = "{bench.switch_resource}"\n'
            f'coupons = ["coupon.toml"]\nrepeat = {steps}\n{plan}',
            encoding="utf-8",
        )
        self.archive = Archive.open(self._folder / "soak.sqlite")

    def launch(self):
        action = ["resume", "1"] if self.archive.campaigns() else ["run", "plan.toml"]
        command = [sys.executable, "-m", "couponbench", "campaign", *action, "--db", "soak.sqlite"]
        with (self._folder / "output.txt").open("ab") as output:
            return subprocess.Popen(command, cwd=self._folder, stdout=output, stderr=output)

    def finish(self, process):
        if process.wait() != 0:
            raise RuntimeError((self._folder / "output.txt").read_text(encoding="utf-8")[-2000:])

    def progress(self):
        """Steps done, and runs analysed."""
        counts = self.archive.run_counts(1)
        return counts["captured"] + counts["complete"], counts["complete"]


@dataclass(frozen=True)
class Soak:
    model: str
    steps: int
    sweeps: int
    kills: int
    faults: dict[str, int]
    seconds: float
    problems: list[str]


def soak(steps=1000, kills=20, seed=1, fault_rate=0.1, model="E8363A") -> Soak:
    """The analyzer starts untidy, as drawn from the seed.

    A kill falls shortly after a random point of the work; one in five falls within start-up instead.
    """
    chance, began, landed = random.Random(seed), time.monotonic(), 0
    faults = Faults(fault_rate, seed=seed, late_s=2 * REPLY_TIMEOUT_S)
    options = {"setup": OperatorSetup().untidy(seed), "noise": NOISE, "faults": faults, "seed": seed}
    with tempfile.TemporaryDirectory() as folder, Bench(model, record=True, **options) as bench:
        rig = Rig(folder, bench, steps, SHORT_SWEEP, f'timeout = "{REPLY_TIMEOUT_S} s"\nretries = 6\n')
        with rig.archive:
            for target in sorted(chance.uniform(0, 1.7 * steps) for _ in range(kills)):
                process, early = rig.launch(), chance.random() < 0.2
                target = max(target, sum(rig.progress()) + 1)
                while not early and process.poll() is None and sum(rig.progress()) < target:
                    time.sleep(POLL_S)
                time.sleep(chance.uniform(0, 2 if early else POLL_S))
                landed += process.poll() is None
                process.kill()
                process.wait()
            rig.finish(rig.launch())
            problems, sweeps = audit(rig.archive, bench, steps)
    struck = {str(kind): count for kind, count in faults.struck.items()}
    return Soak(model, steps, sweeps, landed, struck, round(time.monotonic() - began, 1), problems)


def audit(archive, bench, steps):
    """What is wrong with the archive, and how many sweeps it holds."""
    problems, seen = list(archive.check().problems), Counter()
    by_line = {1: [], 2: []}
    outcomes = archive.steps(1)
    if [(each.step.index, each.state) for each in outcomes] != [(index, "done") for index in range(steps)]:
        problems.append("not every step is done")
    runs = archive.runs(RunFilter().having(campaign=1))
    if sorted(run.id for run in runs if run.status == "complete") != sorted(each.run_id for each in outcomes):
        problems.append("the steps and the complete runs do not pair off")
    for run in runs:
        sweeps = archive.sweeps(run, superseded=True)
        if run.status == "complete" and [raw.line for raw in sweeps] != [1, 2]:
            problems.append(f"run {run.id} does not have each line once")
        for raw in sweeps:
            seen[hash(raw.sweep.s.tobytes())] += 1
            by_line[raw.line].append(raw)
            source = bench.record.source_of(raw.sweep.s)
            if source is None or source.line != raw.line - 1 or raw.settings["correction"] != "full":
                problems.append(f"run {run.id}, line {raw.line} is not what the simulator sent for that line")
    if max(seen.values()) > 1:
        problems.append("a sweep is stored twice")
    for line, sweeps in by_line.items():
        if count := noisy_sweeps(sweeps):
            problems.append(f"{count} sweeps of line {line} are stale in part, or not fully averaged")
    return problems, seen.total()


def noisy_sweeps(sweeps):
    """How many lie further from the others than a full average allows. Three of four would add 15 %."""
    s, settings = np.array([raw.sweep.s for raw in sweeps]), sweeps[0].settings
    expected = NOISE * (settings["if_bandwidth_hz"] / 1e3 / settings["averages"]) ** 0.5
    rms = np.sqrt(np.mean(np.abs(s - s.mean(axis=0)) ** 2, axis=(1, 2, 3)))
    return int(np.sum(rms > 1.12 * expected))


def memory_growth(steps=1000) -> dict[str, float]:
    """Resident megabytes after a tenth of an unbroken campaign, and the most from then on."""
    samples = []
    with tempfile.TemporaryDirectory() as folder, Bench() as bench:
        # The interval lets the analysis keep up, so that both processes warm up together.
        rig = Rig(folder, bench, steps, SHORT_SWEEP, 'every = "0.25 s"\n')
        with rig.archive:
            process = rig.launch()
            while process.poll() is None:
                if steps / 10 <= rig.progress()[1] < steps and (sample := _resident_mb(process.pid)):
                    samples.append(sample)
                time.sleep(0.5)
            rig.finish(process)
    figures = {}
    for name, series in zip(("campaign", "worker"), zip(*samples, strict=True), strict=True):
        figures |= {f"{name}_warm_mb": series[0], f"{name}_peak_mb": max(series)}
        figures[f"{name}_growth_percent"] = 100 * (max(series) / series[0] - 1)
    return {name: round(value, 1) for name, value in figures.items()}


def _resident_mb(pid):
    """Of the process and of its largest child; None if one has just ended."""

    def of(one):
        status = Path(f"/proc/{one}/status").read_text(encoding="utf-8")
        return int(status.split("VmRSS:")[1].split()[0]) / 1024

    try:
        lists = Path(f"/proc/{pid}/task").glob("*/children")
        children = [child for each in lists for child in each.read_text(encoding="utf-8").split()]
        return of(pid), max(map(of, children))
    except (OSError, IndexError, ValueError):
        return None


def campaign_overhead(steps=20) -> float:
    """The whole command's wall time over the sweeps' own: 801 points at 1 kHz, with the full analysis."""
    with tempfile.TemporaryDirectory() as folder, Bench(time_scale=1) as bench:
        rig = Rig(folder, bench, steps, CROSS_SECTION)
        with rig.archive as archive:
            began = time.monotonic()
            rig.finish(rig.launch())
            wall_s = time.monotonic() - began
            settings = [raw.settings for run in archive.runs() for raw in archive.sweeps(run)]
    return wall_s / sum(each["sweep_time_s"] * each["ports"] for each in settings)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name, default in (("steps", 1000), ("kills", 20), ("seed", 1)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--model", default="E8363A")
    parser.add_argument("--faults-only", action="store_true", help="leave out the memory and the overhead")
    given = parser.parse_args()
    result = soak(given.steps, given.kills, given.seed, model=given.model)
    print(json.dumps(vars(result)), flush=True)
    if given.faults_only:
        return bool(result.problems)
    memory = memory_growth(given.steps)
    print(json.dumps(memory), flush=True)
    print(json.dumps({"wall_time_over_sweep_time": round(campaign_overhead(), 3)}))
    grew = any(value >= 10 for name, value in memory.items() if name.endswith("percent"))
    return bool(result.problems) or grew


if __name__ == "__main__":
    sys.exit(main())
