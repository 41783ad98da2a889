format: 3
description: null
laps: 1
namespace: null
robot:
  urdf: ppr
  xacro_args: null
  srdf: null
  tool: tool0
  tcp: null
  locked: null
  start: [0.030105115791778155, -0.01449898390324517, 0.01449949194866433]
  start_velocity: null
  gravity: [0.0, 0.0, -9.81]
  position_limits: null
  velocity_limits: null
  velocity_taper: null
  acceleration_limits: null
  jerk_limits: null
  effort_limits: null
  limits_file: null
  model: null
task:
  axes: [x, y]
scene:
  obstacles: null
  floor: null
  clearance: 0.0
path:
  file: null
  points: points.json
  frame: null
  columns: null
  unit: null
  topic: null
  lift: null
  ignore: null
  shape: file
  size: null
  period: 1.627
  speed: 0.2
  timing: timing.json
  plane: null
  phase: 0.0
  center: null
  orientation: null
  turn: null
  ramp: 0.1
  settle: 0.0
  approach: true
  tolerance: 0.0002
  closed: false
  stop: false
  relative: false
ik:
  inverse: repeatable
  rows: [[-0.005612268263254672, 0.7069852784557648, -0.7072059943833665]]
  guide: null
  travel: null
  weights: null
  region: null
  bound: null
  k: null
  gain: 50.0
  initial: null
  initial_inverse: null
  transient: false
  step: 0.01
controller:
  law: computed_torque
  error: joint
  approximation: exact
  bandwidth: 34.0
  integral: false
  adapt: true
  learning: false
  learned: null
  friction: reference
  kp: null
  kd: null
  ki: null
  kv: null
  task_gain: null
  filter_gain: null
  velocity_filter: null
  rate: 100.0
  continuous: false
  priority: null
  cpu: null
safety:
  max_error: 0.1
  max_step: 0.02
  effort_rate: null
  deceleration: 8.0
  margin: 0.01
  travel_speed: 0.25
  self_collision: true
plant:
  engine: pinocchio
  model: null
  payload: 0.0
  encoder_counts: 0
  noise: 0.0
  stiction: 0.0
  servo_bandwidth: null
  delay: 0.0
  lockstep: true
hardware:
  command: null
  controller: null
  gravity: null
  interface: null
  feedforward: null
  pid_p: null
  pid_i: null
  pid_d: null
  joints: null
  joint_states: joint_states
  speed_scaling: speed_scaling_state_broadcaster/speed_scaling
  timeout: 0.15
  max_pause: 0.5
  wait: 10.0
  travel: null
  autostart: false
monitor:
  max_error: 0.001
  max_drift: 0.001
  max_repeatability: 0.001
  min_laps_left: 1000.0
report:
  figures: null
chosen:
- {key: laps, value: 28cb03b06c28, inputs: a2d5602ac1a5}
- {key: robot.start, value: 7f9973fc16c4, inputs: a2d5602ac1a5}
- {key: task.axes, value: b36508e44ceb, inputs: a2d5602ac1a5}
- {key: path.period, value: a94eed3cbc53, inputs: a2d5602ac1a5}
- {key: path.timing, value: 9b5e060c8524, inputs: a2d5602ac1a5}
- {key: path.ramp, value: c7b6e125041c, inputs: a2d5602ac1a5}
- {key: path.settle, value: 1907e2680c10, inputs: a2d5602ac1a5}
- {key: path.closed, value: 59fc50d41079, inputs: a2d5602ac1a5}
- {key: ik.rows, value: 473b36e545be, inputs: a2d5602ac1a5}
- {key: ik.step, value: d6e1947fbd2b, inputs: a2d5602ac1a5}
- {key: controller.bandwidth, value: af71228e8bdd, inputs: 3141ea18e6b7}
