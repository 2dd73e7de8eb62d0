"""How strongly the built-in estimators offer themselves when none is named. The highest is chosen."""

LAST_RESORT = 0
AXES_SUFFICE = 1
INVERTS_EXACTLY = 2
ASKED_FOR = 3
ALONE_RESOLVES = 4
NOTHING_ELSE_FITS = 5
