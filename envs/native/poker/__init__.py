"""Poker: cards and showdowns, and the games that are played with them."""
