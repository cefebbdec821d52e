"""Multiline TRL: a coupon's launches, and a device without them. Start at `deembedding.deembed`."""
