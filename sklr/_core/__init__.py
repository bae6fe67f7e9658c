"""What every layer needs: axes and dtypes, settings, blocks and threads, and files."""
