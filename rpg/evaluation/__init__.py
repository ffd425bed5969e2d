"""How good a policy is: exactly on the tree, or from sampled play."""
