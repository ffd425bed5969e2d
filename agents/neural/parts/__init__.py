"""What an agent is put together from."""
