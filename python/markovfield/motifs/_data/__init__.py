"""Sequences and motifs."""
