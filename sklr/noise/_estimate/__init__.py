"""Finding the noise from the image alone. `picture` puts the parts together."""
