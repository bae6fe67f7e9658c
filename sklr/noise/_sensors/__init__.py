"""Wrappers that turn the noise of a sensor into plain noise, and back."""
