"""Which layouts a target needs, and for how long: before the field and in it."""
