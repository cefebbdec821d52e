"""Impedance: Zc, by Blando's methods and by a fit of the launches, and each line's TDR profile."""
