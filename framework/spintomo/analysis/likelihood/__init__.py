"""A positive density matrix, fitted to the shots with the noise inside the likelihood."""
