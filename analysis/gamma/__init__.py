"""The propagation constant, its trusted band and its errors. Start at `mode.measure_mode`."""
