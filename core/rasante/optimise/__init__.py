"""What Rasante chooses by itself: diameters, pressure classes, break tanks and routes."""
