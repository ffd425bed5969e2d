"""The networks other than the default one."""
