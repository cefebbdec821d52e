"""Rohde & Schwarz's ZNB, ZNA and ZVA."""
