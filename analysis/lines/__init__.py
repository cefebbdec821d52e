"""The first step: the measured lines, prepared and checked. Start at `preparation.prepare`."""
