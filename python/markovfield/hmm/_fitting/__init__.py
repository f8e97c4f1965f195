"""Starting values, and the contest among them."""
