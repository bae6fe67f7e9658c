"""Small services that know nothing of images."""
