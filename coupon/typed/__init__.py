"""Keys and values as people type them."""
