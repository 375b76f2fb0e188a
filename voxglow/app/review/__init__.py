"""Reviewing a scene together: a workspace joined to a session, and what is kept of it."""
