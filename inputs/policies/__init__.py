"""Books of policies from users' files."""
