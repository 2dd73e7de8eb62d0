"""`spintomo validate`: one plugin of any kind, through the conformance suite and the scenarios of its kind."""
