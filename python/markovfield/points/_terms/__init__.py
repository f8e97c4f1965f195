"""The terms of a log conditional intensity: interactions and trends."""
