"""What can go wrong in a shot: the contract of an effect, and the effects behind the fields of `Noise`."""
