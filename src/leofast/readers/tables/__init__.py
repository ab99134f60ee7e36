"""Every container of users, opened as the same kind of table. Nothing here decides what a column means."""
