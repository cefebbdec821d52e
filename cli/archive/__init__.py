"""Commands that ask, correct and look after the archive."""
