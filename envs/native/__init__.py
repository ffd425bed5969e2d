"""Games that we simulate and evaluate ourselves, without OpenSpiel's states."""
