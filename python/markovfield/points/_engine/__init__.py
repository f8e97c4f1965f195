"""Quadrature, estimation and simulation."""
