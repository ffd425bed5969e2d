"""What we ask of OpenSpiel's states, before there is a tree."""
