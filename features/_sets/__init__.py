"""The general feature sets."""
