"""One model of a laminate from many runs. `laminate.pool_runs` is the place to start reading."""
