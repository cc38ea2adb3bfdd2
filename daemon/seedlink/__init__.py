"""SeedLink ingest and the replay server."""
