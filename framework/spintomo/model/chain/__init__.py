"""The measurement chain: the effects of a noise in their stages, and all that its consumers ask of them."""
