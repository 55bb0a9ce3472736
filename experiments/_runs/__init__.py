"""One run, from its checked configuration to what it leaves in MLflow."""
