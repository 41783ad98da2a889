"""A URDF as a Pinocchio chain, and the task that its tool has to perform."""
