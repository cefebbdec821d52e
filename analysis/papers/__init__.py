"""Published fits of γ, given beside our own. A number in brackets is the paper's equation."""
