"""What witnesses work from and what they return: figures straight from the shots, and claims."""
