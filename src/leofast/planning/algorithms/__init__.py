"""The planning methods, and the table that names them."""
