"""The strategy page: what a policy plays, and where that loses."""
