"""Doing configurations inside tracked runs, alone or under a parent."""
