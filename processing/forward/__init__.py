"""What layered ground does: its surface-wave modes and its response."""
