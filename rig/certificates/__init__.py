"""Calibration certificates: one content, as a PDF and as a Digital Calibration Certificate."""
