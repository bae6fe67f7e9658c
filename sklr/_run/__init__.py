"""Running work on images: in blocks, on threads, and through Dask."""
