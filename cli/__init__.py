"""Arguments, prompts, progress and tables."""
