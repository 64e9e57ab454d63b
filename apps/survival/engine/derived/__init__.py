"""What follows from the estimates, whatever the method: curves, travel tables and questions."""
