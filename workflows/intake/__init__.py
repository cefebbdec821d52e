"""Bringing files into the archive, one coupon or thousands."""
