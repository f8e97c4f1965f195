"""Reversible jumps between numbers of classes."""
