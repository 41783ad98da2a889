// Draws each figure of the page from the data that page.py has embedded.
"use strict";

function unpack(_key, value) {
  if (typeof value?.float32 !== "string") return value;
  const bytes = Uint8Array.from(atob(value.float32), (letter) => letter.charCodeAt(0));
  return new Float32Array(bytes.buffer);
}

async function drawFigures() {
  const figures = JSON.parse(document.getElementById("figures").textContent, unpack);
  const places = document.querySelectorAll(".plot");
  const config = {
    responsive: true,
    displaylogo: false,
    scrollZoom: false,
    showSendToCloud: false,
    modeBarButtonsToRemove: ["select2d", "lasso2d"],
  };
  for (const [index, { data, layout, animation }] of figures.entries()) {
    const place = places[index];
    if (animation) Object.assign(data[0], armAt(animation, 0));
    await Plotly.newPlot(place, data, layout, config);
    if (animation) addPlayer(place, animation);
    await new Promise((resume) => setTimeout(resume)); // Lets the browser show what is ready.
  }
  document.body.dataset.drawn = "true";
}

drawFigures();
