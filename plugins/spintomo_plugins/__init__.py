"""The built-in plugins. They arrive through entry points, like those of any other package."""
