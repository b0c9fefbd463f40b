"""From a file's bytes to labelled columns, whatever the file holds."""
