"""From the bytes of a file to text, and from TOML to a model."""
