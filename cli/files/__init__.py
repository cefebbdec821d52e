"""Commands that work from files."""
