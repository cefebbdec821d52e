"""What can go wrong with an instrument. Every error has a cause and a remedy."""


class InstrumentError(Exception):
    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause, remedy)
        self.cause, self.remedy = cause, remedy

    def __str__(self) -> str:
        return f"{self.cause} {self.remedy}"


class ResourceError(InstrumentError):
    """What the user typed is malformed: a resource string, a sweep request or a command template."""


class BusyError(InstrumentError):
    """Another process on this machine holds the instrument."""


class SetupError(InstrumentError):
    """The bench cannot do what was asked, and asking again will not help."""


class TransientError(InstrumentError):
    """A timeout, a dropped connection or a garbled reply. Repeat the call: it reconnects first."""


class UnreachableError(TransientError):
    """Nothing answers at the address."""


class StateChangedError(InstrumentError):
    """The analyzer is no longer as it was configured, so the capture was thrown away."""


class CalibrationLostError(StateChangedError):
    """The analyzer restarted, or its correction went off."""


class ReplayError(InstrumentError):
    """A trace is unreadable, or the driver departed from it."""
