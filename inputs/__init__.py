"""What every layer shares: parameter declarations, errors, and the readers of users' files."""
