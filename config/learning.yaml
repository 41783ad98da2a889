description: An arm with an unknown 0.3 kg, encoders and delay, more accurate with every lap.
laps: 10
path:
  shape: circle
  size: 0.2
  period: 2.5
controller:
  learning: true
plant:
  payload: 0.3
  encoder_counts: 131072
  delay: 0.002
