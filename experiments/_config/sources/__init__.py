"""Where a config comes from: YAML files, and the words that were typed."""
