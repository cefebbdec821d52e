"""Files for other programs. Each exporter returns text and touches no disk."""
