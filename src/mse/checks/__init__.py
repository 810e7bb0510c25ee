"""What a reviewer would check in a run's results. Each check is a module, listed in `listing`."""
