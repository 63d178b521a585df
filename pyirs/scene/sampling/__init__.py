"""From a network and a seed to channels: placement, losses, association and fading."""
