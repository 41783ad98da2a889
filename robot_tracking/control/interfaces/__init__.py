"""The four ways to command an arm, and the joint states that come back."""
