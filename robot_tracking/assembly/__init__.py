"""From settings to objects: the plan, and its controller, plant and simulation."""
