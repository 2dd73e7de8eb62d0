"""Hook specifications, plugin contracts and the registry."""
