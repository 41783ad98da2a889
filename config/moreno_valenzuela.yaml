description: Moreno-Valenzuela and Orozco-Manríquez's direct-drive arm, with no velocity signal.
laps: 4
robot:
  urdf: direct_drive
  start: [0.7330382858376184, 1.6929693744344996]  # 42° and 97°.
path:  # 0.15 m/s round a radius of 0.05 m. The arm starts at rest, and the path in motion.
  shape: circle
  plane: xy
  size: 0.1
  center: [0.15, 0, 0]
  period: 2.0943951023931953
  ramp: 0
  settle: 2
  approach: false
controller:
  law: velocity_free
  rate: 1000
  kv: 0.4
  filter_gain: 1000
  task_gain: [7.5, 10]
plant:
  engine: direct_drive
  encoder_counts: 2000
safety:
  max_error: 1
report:
  figures: moreno_valenzuela
