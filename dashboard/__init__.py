"""The Dash pages and the HTTP API."""
