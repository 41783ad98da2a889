"""Finding, expanding and parsing a URDF and the files that go with it."""
