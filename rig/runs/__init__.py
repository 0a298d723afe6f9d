"""Running a procedure and keeping it in the record."""
