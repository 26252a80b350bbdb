"""The built-in plugins. They use only pgxframe's public API, and are not themselves part of it."""
