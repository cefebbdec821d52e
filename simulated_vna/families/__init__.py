"""The dialect of each family of analyzers: its state and its commands."""
