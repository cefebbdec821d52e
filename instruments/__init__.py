"""Analyzer, switch and chamber drivers over PyVISA."""
