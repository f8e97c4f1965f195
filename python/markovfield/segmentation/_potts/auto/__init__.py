"""What the automatic noise model chooses: a scale, a start and a number of classes."""
