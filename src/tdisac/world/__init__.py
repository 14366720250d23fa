"""What is true in a trial. Only `evaluation` may look."""
