// Poses the arm of the 3-D view, and plays its motion. arm_view.py describes the data.
"use strict";

// A pose is the top three rows of a homogeneous matrix, as 12 numbers.
function compose(a, b) {
  return Array.from({ length: 12 }, (_, index) => {
    const row = index - (index % 4), column = index % 4;
    const turned = a[row] * b[column] + a[row + 1] * b[4 + column] + a[row + 2] * b[8 + column];
    return column === 3 ? turned + a[row + 3] : turned;
  });
}

function jointMotion({ axis: [x, y, z], prismatic }, q) {
  if (prismatic) return [1, 0, 0, q * x, 0, 1, 0, q * y, 0, 0, 1, q * z];
  const c = Math.cos(q), s = Math.sin(q), t = 1 - c;
  return [
    t * x * x + c, t * x * y - s * z, t * x * z + s * y, 0,
    t * x * y + s * z, t * y * y + c, t * y * z - s * x, 0,
    t * x * z - s * y, t * y * z + s * x, t * z * z + c, 0,
  ];
}

// The vertices of the arm's mesh at one frame.
function armAt({ joints, q, vertices, bodies }, frame) {
  const poses = [[1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0]];
  joints.forEach((joint, index) => {
    const motion = jointMotion(joint, q[frame * joints.length + index]);
    poses.push(compose(compose(poses[index], joint.placement), motion));
  });
  const along = (row) =>
    bodies.map((body, n) => {
      const pose = poses[body];
      return pose[row] * vertices[3 * n] + pose[row + 1] * vertices[3 * n + 1] +
        pose[row + 2] * vertices[3 * n + 2] + pose[row + 3];
    });
  return { x: along(0), y: along(4), z: along(8) };
}

function addPlayer(place, animation) {
  const [button, slider, clock] = place.parentElement.querySelector(".player").children;
  const { times } = animation;
  let playing = false, turning = false;

  function label(frame) {
    slider.value = frame;
    clock.value = `${times[frame].toFixed(2)} s`;
  }

  function show(frame) {
    label(frame);
    if (turning) return; // A redraw would take the view out of the user's hand.
    const { x, y, z } = armAt(animation, frame);
    Plotly.restyle(place, { x: [x], y: [y], z: [z] }, [0]);
  }

  function play(on) {
    playing = on;
    button.textContent = on ? "Pause" : "Play";
    let frame = Number(slider.value) % (times.length - 1 || 1);
    let time = times[frame], before = performance.now();
    const run = (place.currentRun = {});
    requestAnimationFrame(function step() {
      if (!playing || place.currentRun !== run) return;
      time += (performance.now() - before) / 1000;
      before = performance.now();
      while (frame + 1 < times.length && times[frame + 1] <= time) frame += 1;
      // Laps that the trace leaves out are skipped, not waited for.
      if (times[frame + 1] - times[frame] > 10 * (times[1] - times[0])) time = times[++frame];
      show(frame);
      if (frame + 1 < times.length) requestAnimationFrame(step);
      else play(false);
    });
  }

  slider.max = times.length - 1;
  label(0);
  button.addEventListener("click", () => play(!playing));
  slider.addEventListener("input", () => {
    play(false);
    show(Number(slider.value));
  });
  place.addEventListener("pointerdown", () => (turning = true), true);
  for (const end of ["pointerup", "pointercancel"]) {
    window.addEventListener(end, () => setTimeout(() => (turning = false)), true);
  }
}
