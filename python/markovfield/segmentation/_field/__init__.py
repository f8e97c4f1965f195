"""What the models on a Potts lattice share."""
