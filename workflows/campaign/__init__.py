"""Measure coupons by a plan, with nobody there."""
