"""The components used when a user names none. This is the core's only list of plugin names."""

STUDY = {"spending": "obrien-fleming", "stopping": "efficacy"}
SCAN_STATISTIC = "max3"
SCAN_NULL = "gaussian"
