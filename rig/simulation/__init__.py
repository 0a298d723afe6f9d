"""Serving the simulated rig, and judging results against its truth."""
