"""Policies as strategies of a sequence form."""
