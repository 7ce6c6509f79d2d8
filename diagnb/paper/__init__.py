"""The paper's experiments, its published values, and the comparison of the two."""
