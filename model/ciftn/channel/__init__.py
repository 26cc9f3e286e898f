"""What lies between the transmitter and the receiver."""
