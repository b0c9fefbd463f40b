"""A slow reference, written from the definitions. It shares no code and no method with lifecube.

It expands raw moments into sums of E[v(t₁)…v(tₘ)], in 70-digit arithmetic where payments are discrete.
"""
