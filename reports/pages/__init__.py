"""HTML reports. Each kind of page is built as plain `parts`, which `rendering` and `drawing` then set."""
