"""Plans and frames on disk."""
