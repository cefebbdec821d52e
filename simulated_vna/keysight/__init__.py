"""Agilent's and Keysight's PNA and ENA families."""
