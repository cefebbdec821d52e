"""The published loss and permittivity extractions, each as its authors define it."""
