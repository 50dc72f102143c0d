"""What the vehicle believes of the source."""
