"""The five models: their settings, emissions and priors."""
