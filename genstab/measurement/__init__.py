"""Shot allocation, plans, counts, and the estimator that joins them."""
