// Puts a sphere that turns in the place of each picture of one.
"use strict";

const SIZE = 360; // pixels
const MARGIN = 1.15; // the canvas over the sphere, as in the picture
const DEGREE = Math.PI / 180;

const bytes = (text) => Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
const grid = (text) => new Int16Array(bytes(text).buffer);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const mix = (a, p, b, q) => a.map((value, i) => p * value + q * b[i]);
const polar = (v) => Math.atan2(Math.hypot(v[0], v[1]), v[2]);
const azimuth = (v) => (Math.atan2(v[1], v[0]) + 2 * Math.PI) % (2 * Math.PI);

function interpolated(values, columns, row, column) {
  const r = Math.min(Math.floor(row), values.length / columns - 2);
  const c = Math.min(Math.floor(column), columns - 2);
  const along = (start) => values[start] + (column - c) * (values[start + 1] - values[start]);
  const upper = along(r * columns + c);
  return upper + (row - r) * (along((r + 1) * columns + c) - upper);
}

// W in a direction: from the fine patch around the state where that reaches, else from the whole grid.
function wignerOf(data) {
  const whole = grid(data.whole);
  const patch = data.patch && grid(data.patch);
  const [right, up, centre] = data.frame;
  return (v) => {
    if (patch) {
      const x = dot(v, right), y = dot(v, up), sine = Math.hypot(x, y);
      const perSine = Math.atan2(sine, dot(v, centre)) / (sine || 1) / data.radius;
      const middle = (data.points - 1) / 2;
      if (Math.max(Math.abs(x), Math.abs(y)) * perSine < 1 && (sine > 0 || dot(v, centre) > 0)) {
        return data.unit * interpolated(patch, data.points, middle * (1 + y * perSine), middle * (1 + x * perSine));
      }
    }
    const perRadian = data.rings / Math.PI;
    return data.unit * interpolated(whole, 2 * data.rings + 1, polar(v) * perRadian, azimuth(v) * perRadian);
  };
}

function makeGlobe(holder) {
  const data = JSON.parse(holder.dataset.globe);
  const wigner = wignerOf(data);
  const colours = bytes(data.colours);
  const canvas = Object.assign(document.createElement("canvas"), { width: SIZE, height: SIZE });
  const readout = Object.assign(document.createElement("div"), { className: "readout" });
  const context = canvas.getContext("2d");
  const radius = (data.zoom * SIZE) / 2 / MARGIN;
  const hint = "Drag to turn; double-click to return.";
  let [right, up, toward] = data.frame;
  let grabbed = null;

  function directionAt(px, py) {
    const x = (px - SIZE / 2) / radius, y = (SIZE / 2 - py) / radius;
    const depth = Math.sqrt(1 - x * x - y * y);
    return depth >= 0 ? mix(mix(right, x, up, y), 1, toward, depth) : null;
  }

  const onCanvas = (v, reach = 1) => [SIZE / 2 + reach * radius * dot(v, right), SIZE / 2 - reach * radius * dot(v, up)];

  function drawCircle(pointAt) {
    let isDown = false;
    for (let step = 0; step <= 180; step++) {
      const v = pointAt(2 * step * DEGREE);
      const isInFront = dot(v, toward) >= -1e-9;
      if (isInFront) context[isDown ? "lineTo" : "moveTo"](...onCanvas(v));
      isDown = isInFront;
    }
  }

  function drawLines() {
    const unit = (theta, phi) => [Math.sin(theta) * Math.cos(phi), Math.sin(theta) * Math.sin(phi), Math.cos(theta)];
    context.beginPath();
    for (let angle = 30; angle <= 180; angle += 30) {
      drawCircle((turn) => unit(angle * DEGREE, turn));
      drawCircle((turn) => unit(turn, angle * DEGREE));
    }
    drawCircle((turn) => mix(right, Math.cos(turn), up, Math.sin(turn)));
    context.strokeStyle = "rgba(70, 70, 70, 0.35)";
    context.stroke();
    Object.assign(context, { font: "13px system-ui", textAlign: "center", textBaseline: "middle" });
    ["x", "y", "z"].forEach((name, index) => {
      const sign = toward[index] < -0.05 ? -1 : 1;
      const end = [0, 1, 2].map((i) => (i === index ? sign : 0));
      const depth = dot(end, toward);
      if (depth < 0.9) context.fillText((sign < 0 ? "−" : "") + name, ...onCanvas(end, depth < 0.2 ? 1.1 : 1));
    });
  }

  function draw() {
    const image = context.createImageData(SIZE, SIZE);
    for (let pixel = 0; pixel < SIZE * SIZE; pixel++) {
      const v = directionAt((pixel % SIZE) + 0.5, Math.floor(pixel / SIZE) + 0.5);
      if (!v) continue;
      const shade = Math.min(Math.max(Math.floor(128 * (1 + wigner(v) / data.limit)), 0), 255);
      image.data.set(colours.subarray(4 * shade, 4 * shade + 4), 4 * pixel);
    }
    context.putImageData(image, 0, 0);
    drawLines();
  }

  function turn(sideways, upward) {
    [right, toward] = [mix(right, Math.cos(sideways), toward, Math.sin(sideways)), mix(toward, Math.cos(sideways), right, -Math.sin(sideways))];
    [up, toward] = [mix(up, Math.cos(upward), toward, Math.sin(upward)), mix(toward, Math.cos(upward), up, -Math.sin(upward))];
  }

  const placeOf = (event) => [event.offsetX, event.offsetY].map((offset) => (offset * SIZE) / canvas.clientWidth);

  function show(place) {
    const v = directionAt(...place);
    const angles = v && `θ = ${(polar(v) / DEGREE).toFixed(1)}°, φ = ${(azimuth(v) / DEGREE).toFixed(1)}°`;
    readout.textContent = v ? `W = ${wigner(v).toPrecision(3)} at ${angles}` : hint;
  }

  canvas.onpointerdown = (event) => {
    grabbed = placeOf(event);
    canvas.setPointerCapture(event.pointerId);
    show(grabbed);
  };
  canvas.onpointerup = canvas.onpointercancel = () => (grabbed = null);
  canvas.onpointermove = (event) => {
    const place = placeOf(event);
    if (grabbed) {
      turn((place[0] - grabbed[0]) / radius, (grabbed[1] - place[1]) / radius);
      grabbed = place;
      draw();
    }
    show(place);
  };
  canvas.ondblclick = () => {
    [right, up, toward] = data.frame;
    draw();
  };

  draw();
  readout.textContent = hint;
  holder.parentNode.querySelector("img").replaceWith(canvas, readout);
}

document.querySelectorAll("template.globe").forEach(makeGlobe);
