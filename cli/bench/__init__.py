"""Commands that use instruments, real or simulated."""
