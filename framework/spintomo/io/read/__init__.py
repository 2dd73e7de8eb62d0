"""Reading the shots and layouts of users, in whatever shape they come. Start at `reader.py`."""
