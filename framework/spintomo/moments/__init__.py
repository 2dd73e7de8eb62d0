"""The mean and covariance of the spin, fitted straight to the shots, and what follows from them."""
