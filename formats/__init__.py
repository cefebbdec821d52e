"""Analyzers' and solvers' files, read into sweeps."""
