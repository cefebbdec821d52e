"""One model of a laminate from many runs. `fit.fit_laminate` is the place to start reading."""
