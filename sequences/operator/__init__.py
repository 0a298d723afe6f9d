"""What is asked of a person: prompts, manual parts and typed readings."""
