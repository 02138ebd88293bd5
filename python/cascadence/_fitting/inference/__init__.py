"""From estimates to conclusions: Cox's test, model comparison, checks and the verdict."""
