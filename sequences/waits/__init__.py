"""The measured conditions that end a wait."""
