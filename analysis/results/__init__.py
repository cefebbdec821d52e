"""What an analysis gives, and how it stands against limits."""
