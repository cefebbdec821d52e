"""Asking the archive: verdicts, lots, history and a laminate's model."""
