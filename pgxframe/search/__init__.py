"""The searcher: boundaries for given sizes, the size for a power, the timing for an objective."""
