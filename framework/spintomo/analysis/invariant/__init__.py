"""The likelihood fit of a permutation-invariant state: one positive block for each total spin."""
