"""Running trials in other processes and on clusters."""
