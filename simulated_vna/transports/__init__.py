"""The ways to reach a simulated instrument on loopback."""
