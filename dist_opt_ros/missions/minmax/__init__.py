"""Min-max problems and consensus, also while messages are forged."""
