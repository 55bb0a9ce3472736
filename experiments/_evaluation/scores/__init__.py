"""Held-out predictions, their scores, and how sure those are."""
