"""From recordings to a feature table: survey, preprocessing and extraction, cached and parallel."""
