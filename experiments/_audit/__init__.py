"""Where a score comes from: a stored run, evaluated again with one thing changed at a time."""
