"""Validation by subject, and the statistics that go with it. Arrays in, numbers out."""
