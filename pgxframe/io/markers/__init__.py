"""Genotype counts of many markers, block by block, from each kind of file."""
