"""The error that a user can mend."""


class FeatureError(ValueError):
    """A setting or an input from which a feature cannot be computed."""
