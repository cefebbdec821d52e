"""Creating, upgrading, checking, copying and merging archives."""
