"""From recognised files to rentals and returns."""
