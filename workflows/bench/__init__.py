"""Measure a coupon on a bench: an analyzer, and perhaps a switch and a chamber."""
