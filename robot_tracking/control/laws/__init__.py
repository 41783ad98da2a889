"""The torque laws, and the errors that they act on."""
