"""From raw sweeps to results: analysing, correcting and de-embedding."""
