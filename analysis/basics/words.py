"""Wording that messages share."""


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """As in `counted(2, "run")`, or with its verb, `counted(2, "run is", "runs are")`."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
