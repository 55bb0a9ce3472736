"""What classifying and regressing share, from the checks to the report."""
