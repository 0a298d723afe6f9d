"""What is known of the gas. No input or output."""
