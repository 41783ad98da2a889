format: 3
description: A circle, sized and timed to suit the arm.
laps: 3
speed_override: 1.0
namespace: null
robot:
  urdf: ppr
  xacro_args: null
  srdf: null
  tool: tool0
  tcp: null
  locked: null
  start: [0.08199999999999996, -0.029, 3.4694426151340822e-18]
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
  points: null
  frame: null
  columns: null
  unit: null
  topic: null
  lift: null
  ignore: null
  shape: circle
  size: 0.1
  period: 1.0
  speed: null
  timing: null
  plane: xy
  phase: 0.0
  center: [1.032, -0.029, 0.0]
  orientation: null
  turn: null
  ramp: 0.5
  settle: 0.2
  approach: true
  tolerance: null
  closed: null
  stop: false
  relative: false
ik:
  inverse: repeatable
  rows: [[-0.0006936460365980501, 0.7069534337532796, -0.7072597552240784]]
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
  step: 0.05
controller:
  law: computed_torque
  error: joint
  approximation: exact
  bandwidth: 34.0
  integral: false
  adapt: false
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
  payload: 1.0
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
  scaling: null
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
- {key: robot.start, value: ac490f1839cd, inputs: 851a4fe43bdd}
- {key: task.axes, value: b36508e44ceb, inputs: 851a4fe43bdd}
- {key: path.plane, value: 467b20cf7d52, inputs: 851a4fe43bdd}
- {key: path.center, value: 47027ca026e7, inputs: 851a4fe43bdd}
- {key: path.ramp, value: cc4b3bdfd1b8, inputs: 851a4fe43bdd}
- {key: path.settle, value: e05ff80551e4, inputs: 851a4fe43bdd}
- {key: ik.rows, value: 5014a00ae6a2, inputs: 851a4fe43bdd}
- {key: ik.step, value: 5715e748c47d, inputs: 851a4fe43bdd}
- {key: controller.bandwidth, value: af71228e8bdd, inputs: 85488ec5dd36}
