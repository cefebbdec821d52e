from benches import archive, bench, no_pauses  # noqa: F401
