"""What a scene is built from: entities, their arrays, and where they stand."""
