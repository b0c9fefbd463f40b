"""The moments of the present value: of one policy, of a couple and of a book."""
