"""What every layer shares: errors, parameter declarations, arrays and the version."""
