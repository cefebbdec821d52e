"""The headline: a causal fit of γ that gives Dk, Df and roughness."""
