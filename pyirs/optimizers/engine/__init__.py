"""The Python side of the compiled climb, shared by the joint, OMA, SDMA and RSMA optimizers. Internal."""
