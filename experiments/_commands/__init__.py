"""One module for each command. The command line only parses and prints."""
