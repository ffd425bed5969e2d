"""Agents whose network predicts values or regrets, which a link turns into a policy."""
