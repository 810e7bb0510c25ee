"""From study files and key=value words to checked settings."""
