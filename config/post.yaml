description: The bundled arm draws a circle behind a post, and swings its elbow clear in every lap.
laps: 5
path:
  shape: circle
  size: 0.3
  center: [0.5, 0, 0.25]
  orientation: [0, 3.14159265, 0]
  period: 5
scene:
  floor: 0
  clearance: 0.01
  obstacles:
  - name: post
    cylinder: [0.03, 0.9]
    position: [0.2, 0.1, 0.45]
