"""Files of sequences, motifs and sites."""
