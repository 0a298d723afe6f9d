"""A comparison between laboratories, from its file to its table of En."""
