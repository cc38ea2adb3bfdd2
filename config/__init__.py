"""Settings and station files."""
