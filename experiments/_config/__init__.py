"""From command-line words and YAML files to plain configs, and from those to objects."""
