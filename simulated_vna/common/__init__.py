"""What all simulated instruments, or all the analyzers, have in common."""
