"""Realizations, and summaries of a stack of them."""
