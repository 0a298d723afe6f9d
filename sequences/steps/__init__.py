"""The parts that procedures are written with."""
