"""Encrypted, authenticated links between machines, and the review sessions that use them."""
