"""Whether intervals, p-values and probabilities mean what they say."""
