"""Many runs: comparisons of methods, Monte-Carlo studies, and the papers' experiments."""
