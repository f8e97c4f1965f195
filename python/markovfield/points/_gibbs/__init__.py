"""The Gibbs process, its fit, and the checks and studies of a fit."""
