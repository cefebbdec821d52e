"""The HP 8720 family."""
