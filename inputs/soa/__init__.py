"""The Society of Actuaries' tables, and the formats in which it publishes them."""
