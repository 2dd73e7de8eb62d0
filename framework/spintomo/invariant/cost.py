def seconds_of_invariant_fit(a, b):
    return 0
