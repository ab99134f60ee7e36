"""Tables, pictures and pages, made from plain records."""
