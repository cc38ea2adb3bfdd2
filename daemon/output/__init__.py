"""Writing files: safely, durably, and as text that stays text."""
