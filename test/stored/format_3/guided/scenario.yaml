format: 3
description: The bundled arm draws a circle behind a post, and swings its elbow clear in every lap.
laps: 1
namespace: null
robot:
  urdf: arm7
  xacro_args: null
  srdf: null
  tool: tool0
  tcp: null
  locked: null
  start: [-0.3036824101984063, 1.0537236601255644, 0.6867473107228436, 1.0190014980601811, -0.6191703185601644,
    1.2521195882660348, 0.30106280391696116]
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
  axes: [x, y, z, rx, ry, rz]
scene:
  obstacles: [{name: post, cylinder: [0.03, 0.9], position: [0.2, 0.1, 0.45], rpy: [0.0, 0.0, 0.0]}]
  floor: 0.0
  clearance: 0.01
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
  size: 0.3
  period: 5.0
  speed: null
  timing: null
  plane: xy
  phase: 0.0
  center: [0.5, 0.0, 0.25]
  orientation: [0.0, 3.14159265, 0.0]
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
  rows: null
  guide: guide.json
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
  command: position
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
- {key: robot.start, value: 95c6a2cfd6be, inputs: 418674f5f9cd}
- {key: task.axes, value: 77805121d9ad, inputs: 418674f5f9cd}
- {key: path.plane, value: 467b20cf7d52, inputs: 418674f5f9cd}
- {key: path.ramp, value: cc4b3bdfd1b8, inputs: 418674f5f9cd}
- {key: path.settle, value: e05ff80551e4, inputs: 418674f5f9cd}
- {key: ik.guide, value: 5d3f48c93f23, inputs: 418674f5f9cd}
- {key: ik.step, value: 5715e748c47d, inputs: 418674f5f9cd}
- {key: controller.bandwidth, value: af71228e8bdd, inputs: 8305d3983f53}
