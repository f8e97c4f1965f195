"""Windows, patterns and their summary functions."""
