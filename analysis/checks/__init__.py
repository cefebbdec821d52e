"""The measurement held against itself, before any verdict. Start at `examination.examine`."""
