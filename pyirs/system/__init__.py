"""Many slots of one drop: scheduling and slow surfaces."""
