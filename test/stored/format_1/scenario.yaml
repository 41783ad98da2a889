format: 1
description: A circle, sized and timed to suit the arm.
laps: 1
namespace: null
robot:
  urdf: ppr
  xacro_args: null
  tool: tool0
  start: [0.0, 0.0, 0.0]
  start_velocity: null
  gravity: [0.0, 0.0, -9.81]
  velocity_limits: null
  effort_limits: null
  model: null
task:
  axes: [x, y]
path:
  shape: circle
  size: 0.1
  period: 1.0
  plane: xy
  phase: 0.0
  center: [0.95, -3.061616997868383e-18, 0.0]
  orientation: null
  turn: null
  ramp: 0.3
  settle: 0.1
  approach: true
  file: null
  closed: null
  stop: false
  relative: false
ik:
  inverse: repeatable
  rows: [[-0.0006936460365980501, 0.7069534337532797, -0.7072597552240782]]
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
  effort_rate: null
  deceleration: 8.0
  margin: 0.01
  travel_speed: 0.25
  self_collision: true
plant:
  engine: pinocchio
  payload: 0.0
  encoder_counts: 0
  delay: 0.0
  lockstep: true
hardware:
  command: null
  controller: null
  gravity: null
  joints: null
  joint_states: joint_states
  timeout: 0.15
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
