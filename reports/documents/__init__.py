"""Every JSON document. Keys are kept for good, so each is spelled out here."""
