"""Writing to the topics and reading them, from outside the workers."""
