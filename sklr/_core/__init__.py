"""What every layer needs: axes and dtypes, settings, threads, and files."""
