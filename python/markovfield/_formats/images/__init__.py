"""Pictures and volumes: a module for each format, and one registry of them."""
