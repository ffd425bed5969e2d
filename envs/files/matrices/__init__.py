"""Payoff matrices, as spreadsheets save them."""
