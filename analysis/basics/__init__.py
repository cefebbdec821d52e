"""Constants, array types, two-port algebra and smoothers, which every step uses."""
