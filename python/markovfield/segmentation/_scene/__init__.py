"""From a user's image to checked, standardised pixels."""
