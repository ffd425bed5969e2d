"""The `Policy`, its kinds, and loading one from any source."""
