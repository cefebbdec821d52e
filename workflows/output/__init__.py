"""Writing pages, certificates and files for other programs."""
