"""The causal fit of γ that gives Dk, Df and roughness. `laminate.fit` is the place to start reading."""
