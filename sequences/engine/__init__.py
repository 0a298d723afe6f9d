"""The engine, which alone touches the instruments."""
