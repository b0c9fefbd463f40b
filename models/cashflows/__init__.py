"""What is paid, when and with what chance, and the premium that pays for it."""
