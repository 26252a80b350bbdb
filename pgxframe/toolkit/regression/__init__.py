"""Linear, logistic and Cox regression under H0, and the genotype scores that follow from them."""
