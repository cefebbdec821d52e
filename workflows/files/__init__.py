"""Readers for what users bring: analyzer files, coupon files and campaign plans."""
