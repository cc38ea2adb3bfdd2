"""One settings model for each table of the site TOML."""
