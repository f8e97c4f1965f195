"""What all segmenters share: the path from image to result, tiles and plots."""
