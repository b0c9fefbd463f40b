"""What `lifecube read` shows of a file: its sheets and columns, what kind it is, and what would be taken."""
