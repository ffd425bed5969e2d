"""Many runs side by side: curves, tables and ratings."""
