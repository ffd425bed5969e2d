"""Liar's dice for two players, with any number of dice."""
