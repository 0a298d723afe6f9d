"""Watching and steering a fill."""
