"""Video files, through PyAV. They stream, and are never held whole."""
