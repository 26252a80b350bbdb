"""Plan, monitor and analyse pharmacogenetic studies that may stop early.

The names in ``__init__.pyi`` are the public API, with ``pgxframe.testing``. Every other module is private.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
