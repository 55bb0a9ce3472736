"""From recordings to a feature table: survey, preprocessing and features, cached and parallel."""
