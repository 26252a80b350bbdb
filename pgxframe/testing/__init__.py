"""The conformance kit: test a component against its contract.

In a plugin's tests, call ``assert_conforms(MyStatistic)``. A class is tested with its ``example`` parameters.
"""

from pgxframe.testing.running import Finding, assert_conforms, check, check_package

__all__ = ["Finding", "assert_conforms", "check", "check_package"]
