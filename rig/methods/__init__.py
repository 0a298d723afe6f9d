"""How each method is planned and evaluated, one method a file."""
