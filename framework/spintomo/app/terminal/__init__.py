"""What the commands share: flags, and printing. Heavy imports wait inside functions, so that --help is quick."""
