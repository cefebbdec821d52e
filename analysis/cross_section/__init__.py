"""The forward model: from a cross-section and its materials to a line."""
