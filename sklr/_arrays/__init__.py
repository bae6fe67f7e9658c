"""Images as arrays: their axes, values, missing pixels and samples."""
