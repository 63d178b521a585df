"""The search for users with several antennas, the uplink and subcarriers."""
