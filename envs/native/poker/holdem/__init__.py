"""Heads-up limit hold'em, as OpenSpiel's `universal_poker` defines it."""
