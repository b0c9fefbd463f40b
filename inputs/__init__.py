"""The readers of users' files: `tabular` turns bytes into labelled columns, and the others interpret them."""
