"""What follows from the layout alone: geometry, array response, rings, limits and the plan."""
