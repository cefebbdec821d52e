"""Bring one run up to date from its twin in another archive, repair it, and combine their amendments."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any, Literal, get_args

import sqlalchemy as sa

from ...analysis.notices import InputError
from ...coupon.labels import Labels
from ...coupon.record import Coupon
from ...coupon.typed.keys import as_list, differences, set_key
from ..errors import DamagedError
from ..records import CaptureEnd
from ..storing.amendments import history_of, set_coupon
from ..storing.analyses import insert_results
from ..storing.captures import supersede_retaken, sweep_name
from ..storing.checksums import Values, fetch, fetch_one, insert, is_intact, overwrite
from ..storing.rows import coupon_of, index_labels, unused_run_id, update_run
from ..storing.schema import LABEL_COLUMNS, amendments, analyses, analysis_data, runs, spots, sweeps
from .check import StoredAnalysis, StoredRun
from .upgrading import from_first_version

Outcome = Literal["added", "updated", "unchanged", "left out"]
# A dotted key; or "limit", a limit's subject, and perhaps one of its keys.
_Key = tuple[str, ...]

_CAPTURE_COLUMNS = ("capture", "capture_reason", "finished_at", "notices", "campaign_id")
_OUTSIDE_THE_COUPON = ("measured_at", "void_reason")


class RunMerge:
    def __init__(
        self, target: sa.Connection, theirs: StoredRun, campaign_id: int | None, source: str
    ) -> None:
        self._target, self._theirs, self._source = target, theirs, source
        self._values = copied(theirs.row, campaign_id=campaign_id, analysis_id=None)
        self._changed = False
        self.run_id: int | None = None
        self.problems: list[str] = []
        self.repairs: list[str] = []

    def run(self) -> Outcome:
        twin = find_twin(self._target, runs, self._theirs.row)
        ours = StoredRun.read(self._target, twin["id"]) if twin else None
        if ours and ours.unreadable:
            raise ours.unreadable[0]
        is_left_out = ours is None and any(self._theirs.capture_damage())
        if found := [error.item for error in self._theirs.damage()]:
            kept = "That run was left out." if is_left_out else "Only the intact parts were copied."
            self.problems.append(
                f"The other archive, {self._source}, has damage in: {'; '.join(found)}. {kept}"
            )
        if is_left_out:
            return "left out"
        if ours:
            self.run_id = ours.row["id"]
            self._update(ours)
            return "updated" if self._changed else "unchanged"
        # An analysis that stays behind can be made again, so it does not count as lost.
        self.run_id = insert(self._target, runs, self._values | {"analysis_count": 0} | self._new_id())
        index_labels(self._target, self.run_id, self._values)
        self._copy_parts(self.run_id)
        update_run(self._target, self.run_id)
        return "added"

    def _new_id(self) -> Values:
        """Where only the run's own row was lost, it takes its sweeps back with their number."""
        for theirs in self._theirs.sweeps:
            owner = self._target.scalar(sa.select(sweeps.c.run_id).filter_by(uuid=theirs["uuid"]))
            if owner is not None and not fetch(self._target, runs, id=owner):
                self._repaired(f"Run {owner}: its record")
                return {"id": owner}
        return unused_run_id(self._target)

    def _update(self, ours: StoredRun) -> None:
        run_id, can_be_trusted = ours.row["id"], self._theirs.record_is_intact
        if is_restored := can_be_trusted and not ours.record_is_intact:
            overwrite(self._target, runs, run_id, self._values | _later_end(ours.row, self._values))
            self._repaired(f"Run {run_id}: its record")
        # A copy taken during the capture learns how it ended.
        ended = self._values["capture"] not in ("capturing", ours.row["capture"])
        if can_be_trusted and ours.row["finished_at"] is None and ended:
            update_run(self._target, run_id, **{name: self._values[name] for name in _CAPTURE_COLUMNS})
            self._changed = True
        self._copy_parts(run_id)
        if not (is_restored or ours.record_is_intact):
            return
        if is_restored or not ours.labels_are_indexed:
            index_labels(self._target, run_id, fetch_one(self._target, runs, id=run_id))
            if not is_restored:
                self._repaired(f"Run {run_id}: the index of its labels")
        if ours.amendments or self._theirs.amendments:
            self._combine_amendments(ours)
        if self._changed:
            update_run(self._target, run_id)

    def _copy_parts(self, run_id: int) -> None:
        swept = [self._copy_row(sweeps, row, run_id) for row in self._theirs.sweeps]
        if any(swept):
            supersede_retaken(self._target, run_id)
        for analysis in self._theirs.analyses:
            self._copy_analysis(analysis, run_id)
        for row in self._theirs.amendments:
            self._copy_row(amendments, row, run_id)

    def _copy_row(self, table: sa.Table, theirs: Values, run_id: int) -> bool:
        ours = find_twin(self._target, table, theirs, run_id=run_id)
        if not is_intact(table, theirs):
            return False
        if ours and is_intact(table, ours):
            if table is sweeps and any(
                ours[name] != theirs[name] for name in ("line", "role", "data_sha256")
            ):
                self.problems.append(
                    f"{sweep_name(ours)} differs in the other archive, so one of the two was damaged before "
                    "it had checksums. Export that run's sweeps from both, and compare them."
                )
            return False
        values = copied(theirs, run_id=run_id)
        if ours:
            overwrite(self._target, table, ours["id"], values)
            self._repaired(sweep_name(values) if table is sweeps else f"Run {run_id}: an amendment")
        else:
            insert(self._target, table, values)
        self._changed = True
        return True

    def _copy_analysis(self, theirs: StoredAnalysis, run_id: int) -> None:
        ours = find_twin(self._target, analyses, theirs.row, run_id=run_id)
        if not theirs.is_intact or (ours and StoredAnalysis.of(self._target, ours).is_intact):
            return
        values = copied(theirs.row, run_id=run_id)
        if ours:
            overwrite(self._target, analyses, analysis_id := ours["id"], values)
            self._repaired(f"Run {run_id}: analysis {analysis_id}")
        else:
            analysis_id = insert(self._target, analyses, values)
        for table in (analysis_data, spots):
            self._target.execute(table.delete().filter_by(analysis_id=analysis_id))
        for data in theirs.data:
            insert_results(self._target, analysis_id, data, theirs.spots)
        self._changed = True

    def _combine_amendments(self, ours: StoredRun) -> None:
        run_id = ours.row["id"]
        run = fetch_one(self._target, runs, id=run_id)
        try:
            history = history_of(self._target, run_id)
            if len(history) < run["amendment_count"]:
                raise DamagedError("One of them is lost.")
        except DamagedError as error:
            self.problems.append(f"The amendments of run {run_id} could not be combined. {error}")
            return
        voidings = [row["new_values"] for row in history if row["kind"] != "amend"]
        if voidings and voidings[-1]["void_reason"] != run["void_reason"]:
            update_run(self._target, run_id, **voidings[-1])
            self._changed = True
        if (found := _replayed(history)) and found != (coupon_of(run), run["measured_at"]):
            set_coupon(self._target, run_id, *found)
            self._changed = True
            self._report_undone(ours, history)
        sides = [
            [row for row in run.amendments if is_intact(amendments, row)] for run in (ours, self._theirs)
        ]
        shared = {row["uuid"] for row in sides[0]} & {row["uuid"] for row in sides[1]}
        own = (
            sorted((x for x in side if x["uuid"] not in shared), key=lambda x: x["created_at"])
            for side in sides
        )
        if keys := _clashes(*own):
            self.problems.append(
                f"Run {run_id}: both archives amended {', '.join(keys)}, to different values. The later "
                f"amendment stands; check it with `couponbench show {run_id} --history`."
            )

    def _report_undone(self, ours: StoredRun, history: list[Values]) -> None:
        """In format 1, a merge let a later amendment of one key undo an earlier one of another."""
        own = {row["uuid"] for row in ours.amendments}
        found = _replayed([row for row in history if row["uuid"] in own])
        if found and ours.record_is_intact and (undone := differences(ours.row["document"], found[0].typed)):
            self.problems.append(
                f"Run {self.run_id}: an earlier version's merge had undone the amendment of "
                f"{', '.join(undone)}. It stands again; check it with "
                f"`couponbench show {self.run_id} --history`."
            )

    def _repaired(self, what: str) -> None:
        self.repairs.append(what)
        self._changed = True


def find_twin(target: sa.Connection, table: sa.Table, theirs: Values, **owner: int) -> Values | None:
    """By UUID. A row whose UUID is what was damaged is known by the microsecond in which it was made."""
    by_uuid = table.select().filter_by(uuid=theirs["uuid"]).with_for_update(key_share=True)
    if row := target.execute(by_uuid).first():
        return row._asdict()
    times = {name: theirs[name] for name in ("created_at", "measured_at") if name in theirs}
    if not all(isinstance(time, datetime) for time in times.values()):
        return None
    return next((row for row in fetch(target, table, **times, **owner) if not is_intact(table, row)), None)


def copied(row: Values, **replaced: Any) -> Values:
    return {name: value for name, value in row.items() if name != "id"} | replaced


def _later_end(ours: Values, theirs: Values) -> Values:
    """A backup from the middle of a capture must not undo its end."""
    has_ended = ours["capture"] in get_args(CaptureEnd) and isinstance(ours["finished_at"], datetime)
    names = ("capture", "capture_reason", "finished_at")
    return {name: ours[name] for name in names} if has_ended and theirs["capture"] == "capturing" else {}


# Putting together the amendments that two archives made to one run, key by key


def _replayed(history: Sequence[Values]) -> tuple[Coupon, datetime] | None:
    """From the run as it first was, with what each amendment changed. None if it was never amended."""
    if not (amended := [row for row in history if row["kind"] == "amend"]):
        return None
    first = amended[0]["old_values"]
    document, resolved = (original := _coupon(first)).document(), dict(original.resolved)
    limits, measured_at = _limits(document), first["measured_at"]
    for row in amended:
        for key, value in _changes(row).items():
            if key == ("measured_at",):
                measured_at = value
            elif key[0] == "limit":
                _change_limit(limits, key, value, _limits(row["new_values"]["document"]))
            else:
                with suppress(InputError):  # the other side has removed it already
                    set_key(document, key[0], value)
        moved = differences(*(_coupon(row[side]).resolved for side in ("old_values", "new_values")))
        resolved |= {key: new for key, (_, new) in moved.items()}
    coupon = _coupon(amended[-1]["new_values"])
    # Where the last amendment knew all the others, its own text keeps the run's analysis current.
    if differences(_but_limits(document), _but_limits(coupon.typed)) or limits != _limits(coupon.typed):
        document = _but_limits(document) | ({"limit": list(limits.values())} if limits else {})
        coupon = _combined(document, resolved, coupon.labels)
    return coupon, datetime.fromisoformat(measured_at)


def _clashes(ours: Iterable[Values], theirs: Iterable[Values]) -> list[str]:
    """The keys to which two sets of amendments, neither knowing of the other, gave different values."""
    mine, other = ({key: x for row in rows for key, x in _changes(row).items()} for rows in (ours, theirs))
    if mine.get(("void_reason",)) and other.get(("void_reason",)):
        del mine["void_reason",]  # both voided it, each for a reason of its own
    found = [key for key in mine if key in other and mine[key] != other[key]]
    for one, two in ((mine, other), (other, mine)):  # a limit that one removed and the other changed
        found += [key[:2] for key in one if len(key) > 2 and key[:2] in two]
    return [key[0] if len(key) == 1 else f"the limit on {key[1]}" for key in dict.fromkeys(found)]


def _changes(row: Values) -> dict[_Key, Any]:
    """The new values; None for what was removed."""
    old, new = row["old_values"], row["new_values"]
    changes: dict[_Key, Any] = {
        (key,): new[key] for key in _OUTSIDE_THE_COUPON if old.get(key) != new.get(key)
    }
    before, after = (side.get("document", {}) for side in (old, new))
    changes |= {(key,): x for key, (_, x) in differences(_but_limits(before), _but_limits(after)).items()}
    had, has = _limits(before), _limits(after)
    for subject in had | has:
        if subject in had and subject in has:
            changes |= {
                ("limit", subject, key): x for key, (_, x) in differences(had[subject], has[subject]).items()
            }
        else:
            changes["limit", subject] = has.get(subject)
    return changes


def _but_limits(document: Mapping[str, Any]) -> dict[str, Any]:
    return {key: as_list(x) if key == "line" else x for key, x in document.items() if key != "limit"}


def _limits(document: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """By what each is a limit on. Their numbers will not do, since removing one moves the rest."""
    found, seen = {}, Counter[str]()
    for table in as_list(document.get("limit", [])):
        subject = " at ".join(str(table[key]) for key in ("quantity", "at", "temperature") if key in table)
        seen[subject] += 1
        found[subject if seen[subject] == 1 else f"{subject} ({seen[subject]})"] = dict(table)
    return found


def _change_limit(limits: dict[str, Any], key: _Key, value: Any, as_amended: Mapping[str, Any]) -> None:
    """A later change to a limit that was removed brings it back."""
    holder = limits if len(key) == 2 else limits.setdefault(key[1], as_amended[key[1]])
    if value is None:
        holder.pop(key[-1], None)
    else:
        holder[key[-1]] = value


def _coupon(values: Mapping[str, Any]) -> Coupon:
    if "resolved" in values:
        return coupon_of(values)
    return from_first_version(values["document"], {name: values[name] for name in LABEL_COLUMNS})


def _combined(document: dict[str, Any], resolved: dict[str, Any], labels: Labels) -> Coupon:
    """Two sound amendments can make an impossible coupon. It is kept, and its analysis says what is wrong."""
    resolved = {key: x for key, x in resolved.items() if x is not None and not key.startswith("limit.")}
    with suppress(InputError):
        labels = Labels.read(document, "", accepted=document)
        today = Coupon.from_document(document, "", accepted=document)
        labels = today.labels
        resolved |= {key: x for key, x in today.resolved.items() if key.startswith("limit.")}
    return Coupon(document, labels, resolved)
