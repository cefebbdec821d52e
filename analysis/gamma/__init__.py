"""The propagation constant: from lines to γ, its trusted band and its uncertainty."""
