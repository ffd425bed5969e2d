"""What `cache=True` means for our kernels: code that is stale, damaged or unsaved is compiled again."""
