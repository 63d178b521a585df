"""The multipath models of 3GPP TR 38.901 (V16.1), sections 7.5 and 7.7, and the step from paths to matrices."""
