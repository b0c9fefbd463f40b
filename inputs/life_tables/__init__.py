"""Life tables and improvement scales from users' files, and the [mortality] section that names them."""
