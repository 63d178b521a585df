"""What a network offers at each place: coverage maps, places for a surface, beams and the 3D view."""
