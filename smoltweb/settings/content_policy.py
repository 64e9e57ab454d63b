"""What a page may load and run."""
