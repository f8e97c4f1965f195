"""Cluster processes, fitted by minimum contrast."""
