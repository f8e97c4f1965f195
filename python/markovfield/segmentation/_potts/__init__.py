"""Finite and infinite Potts mixtures."""
