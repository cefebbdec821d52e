"""The plan's commands for failure and completion. They run beside the campaign and cannot stop it."""

import logging
import os
import shutil
import subprocess
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal

from ...analysis.notices import Notice
from ...coupon.files.plan import Plan

log = logging.getLogger(__name__)

Event = Literal["step-failed", "analysis-failed", "outside-limits", "stopped", "complete"]

_LONGEST_S = 60.0  # a judgement: time enough to send a message


class Hooks:
    """Each event is told once, so that a broken line does not send a thousand messages."""

    def __init__(self, plan: Plan, folder: Path, campaign_id: int | None) -> None:
        self._plan, self._folder, self._campaign_id = plan, folder, campaign_id
        self._told: dict[Event, threading.Thread] = {}

    def tell(self, event: Event, message: str) -> None:
        command = self._plan.on_complete if event == "complete" else self._plan.on_failure
        if command and event not in self._told:
            self._told[event] = threading.Thread(target=self._run, args=(command, event, message))
            self._told[event].start()

    def wait(self) -> None:
        for thread in list(self._told.values()):
            thread.join()

    def _run(self, command: Sequence[str], event: Event, message: str) -> None:
        facts = {
            "COUPONBENCH_EVENT": event,
            "COUPONBENCH_CAMPAIGN": str(self._campaign_id or ""),
            "COUPONBENCH_MESSAGE": f"{self._plan.name}: {message}",
        }
        try:
            ended = subprocess.run(
                [_program(command[0], self._folder) or command[0], *command[1:]],
                cwd=self._folder if self._folder.is_dir() else None,
                env=os.environ | facts,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                timeout=_LONGEST_S,
                check=False,
            )
        except (OSError, ValueError, subprocess.TimeoutExpired) as error:
            # A timeout's own text holds the arguments, and they may hold a token.
            cause = (
                f"it took over {_LONGEST_S:g} s" if isinstance(error, subprocess.TimeoutExpired) else error
            )
            log.warning("The command for %s did not run to its end: %s", event, cause)
            return
        said = " ".join(ended.stdout.decode(errors="replace").split())[-300:]
        level = logging.WARNING if ended.returncode else logging.INFO
        log.log(level, "The command for %s ended with status %d. %s", event, ended.returncode, said)


def missing_programs(plan: Plan, folder: Path) -> Iterator[Notice]:
    for key, command in (("on_failure", plan.on_failure), ("on_complete", plan.on_complete)):
        if command and not _program(command[0], folder):
            yield Notice(
                "hook-not-found",
                f"{key}: the program {command[0]!r} is neither beside the plan nor on the PATH, or cannot be "
                "run. Nobody will be told.",
            )


def _program(name: str, folder: Path) -> str | None:
    beside_the_plan = shutil.which(str(folder / name))
    return (shutil.which(name) if Path(name).name == name else None) or beside_the_plan
