"""The other files that users write: plans, manifests and specifications, and templates to fill in."""
