"""From a rig file to open instruments, real or simulated."""
