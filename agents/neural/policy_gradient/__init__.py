"""The actor-critics. Each is one loss."""
