"""The plumbing that any program needs: errors, files, the console and the command line."""
