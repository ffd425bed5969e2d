"""The last betting round of heads-up no-limit hold'em, vectorised over hands."""
