"""Defaults shared by the Python interface and the command line. Cheap to import."""

DEFAULT_MODEL = "egarch-set"
DEFAULT_WINDOW = 1000
DEFAULT_LEVELS = (0.99, 0.975, 0.95)
SCHEMES = ("rolling", "expanding", "fixed")
DEFAULT_TIMEOUT = 30.0  # seconds for a download
DEFAULT_GRACE = 180.0  # minutes after a close before a missing forecast is overdue
DEFAULT_POLL = 5.0  # seconds between the daemon's looks for work
DEFAULT_COVARIANCE = "dcc"
DEFAULT_PORTFOLIO = "dcc: dcc(model=egarch-set, tail=evt)"
