"""Asking what the firmware may not know, without waiting for a timeout.

An analyzer meets an unknown query with silence. So the identity is asked for straight after the query: if
that answer comes first, and the error queue shows a refusal, the query is unknown.
"""

from .link import Link
from .settings import Identity

INTERRUPTED = "-410"
# How long to wait where the analyzer neither answered nor complained. A judgement.
PATIENT_S = 1.0


class Enquiry:
    def __init__(self, link: Link, identity: Identity, error_query: str) -> None:
        self._link, self._identity, self._error_query = link, identity, error_query
        self._known: dict[str, bool] = {}

    def if_known(self, query: str) -> str | None:
        """The answer, or None on firmware that lacks the query. That is found out once."""
        if query not in self._known:
            answer = self.attempt(query)
            self._known[query] = answer is not None
            return answer
        return self._link.query(query) if self._known[query] else None

    def attempt(self, query: str) -> str | None:
        """The answer, or None if the analyzer has none to give just now. Empties the error queue."""
        self._errors()
        if (answer := self._before_identity(query)) is not None:
            return answer
        errors = self._errors()
        if errors and not any(error.startswith(INTERRUPTED) for error in errors):
            return None
        # The identity may have displaced an answer that was slow to come.
        return self._link.query(query) if errors else self._before_identity(query, PATIENT_S)

    def _before_identity(self, query: str, wait_s: float = 0.0) -> str | None:
        link = self._link
        link.send(query)
        if link.replies_within(wait_s) if wait_s else link.wire.replied_at_once():
            return link.wire.receive_lines(1)[0]
        if Identity.parse(answer := link.query("*IDN?")) == self._identity:
            return None
        if Identity.parse(identity := link.wire.receive_lines(1)[0]) != self._identity:
            raise link.garbled(identity, "the identity")
        return answer

    def _errors(self) -> list[str]:
        return self._link.drain_errors(self._error_query)
