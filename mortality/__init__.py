"""Tables, laws and adjustments, and the probabilities of dying that follow from them."""
