"""What a person can ask for. Nothing here prints or parses a command line."""
