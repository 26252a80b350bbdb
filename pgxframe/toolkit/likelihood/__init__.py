"""Estimates and intervals from a model's likelihood, adjusted for the looks that a study has had."""
