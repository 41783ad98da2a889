format: 2
laps: 3
robot:
  start: [0.2, 0.5, -0.3, 1.3, 0.4, 0.9, -0.2]
path:
  shape: circle
  size: 0.2
  period: 3.15
  speed: 0.2
  timing: "{\"format\":1,\"inputs\":\"2319b579a5e44502\",\"chosen\":{\"path.period\":[null,3.15],\"path.ramp\"\
    :[null,0.5],\"path.settle\":[null,0.2]},\"slow\":[],\"law\":\"64,0,eJylzakBACAMBMEUBjXlIRdNh7RELNgbuWZFOACqCo/MXC3CzVXVzNyjQ3d8itxLkDbpkAZpki5Yvaty\"\
    }"
  plane: xy
  phase: 0.0
  center: [0.5041372358952559, 0.02665127383977034, 0.4573749674943922]
  ramp: 0.5
  settle: 0.2
  approach: true
  stop: false
  relative: false
ik:
  rows: [[-0.4195434086777141, -0.08964977539406672, 0.8575045262915926, -0.06962775597752008, -0.2600587814041112,
      -0.09013186381054132, -0.00546683953405085]]
