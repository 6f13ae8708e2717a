// A moving landscape, one snapshot at a time, on axes that hold still.

import { button, element, rounded } from "./dom.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [1280, 720, 150, 1240, 20, 610];
const FRAME_MS = 160;

const extent = (values) =>
  values.reduce(([low, high], v) => [Math.min(low, v), Math.max(high, v)], [Infinity, -Infinity]);
const scale =
  ([low, high], from, to) =>
  (value) =>
    from + ((value - low) / (high - low || 1)) * (to - from);

function ticks([low, high]) {
  const rough = (high - low || 1) / 5;
  const step = [1, 2, 5, 10]
    .map((k) => k * 10 ** Math.floor(Math.log10(rough)))
    .find((s) => s >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

/** What every frame shares: the coordinates, their ranges and their labels. */
function frameOf({ snapshots, genes, kind }) {
  const plane = Array.isArray(snapshots[0].U[0]);
  const [across, up] = plane ? genes : Object.keys(snapshots[0].grid);
  const span = (name) => extent(snapshots.flatMap((snapshot) => extent(snapshot.grid[name])));
  let [low, high] = extent(
    snapshots.flatMap((s) => [...s.wells, ...s.barriers].map((feature) => feature.U)),
  );
  if (low === high) high = extent(snapshots[0].U.flat())[1] / 2;
  const heights = [low - 0.1 * (high - low), high + 0.7 * (high - low)];
  const labels = [
    !plane && genes.length === 2 ? `v = (${genes.join(" − ")})/2` : `level of ${across}`,
    plane ? `level of ${up}` : kind === "potential" ? "potential U" : "U = −log P",
  ];
  const ranges = [span(across), plane ? span(up) : heights];
  return {
    plane,
    across,
    up,
    heights,
    labels,
    ranges,
    x: scale(ranges[0], LEFT, RIGHT),
    y: scale(ranges[1], BOTTOM, TOP),
  };
}

function drawAxes(pen, { ranges, labels, x, y }) {
  Object.assign(pen, {
    strokeStyle: "#56616e",
    fillStyle: "#1c2530",
    lineWidth: 2,
    font: "28px system-ui",
    textAlign: "center",
  });
  pen.strokeRect(LEFT, TOP, RIGHT - LEFT, BOTTOM - TOP);
  for (const value of ticks(ranges[0])) pen.fillText(rounded(value), x(value), BOTTOM + 38);
  pen.fillText(labels[0], (LEFT + RIGHT) / 2, HEIGHT - 20);
  pen.rotate(-Math.PI / 2);
  pen.fillText(labels[1], -(TOP + BOTTOM) / 2, 30);
  pen.resetTransform();
  pen.textAlign = "right";
  for (const value of ticks(ranges[1])) pen.fillText(rounded(value), LEFT - 10, y(value) + 10);
}

function drawCurve(pen, { across, x, y }, snapshot, strokeStyle, lineWidth) {
  Object.assign(pen, { strokeStyle, lineWidth });
  pen.beginPath();
  snapshot.U.forEach((height, i) => pen.lineTo(x(snapshot.grid[across][i]), y(height)));
  pen.stroke();
}

function drawSurface(pen, { heights }, { U }) {
  const [width, height] = [(RIGHT - LEFT) / U.length, (BOTTOM - TOP) / U.length];
  U.forEach((column, i) =>
    column.forEach((value, j) => {
      pen.fillStyle = `hsl(203 90% ${20 + 78 * Math.min(value / heights[1], 1)}%)`;
      pen.fillRect(LEFT + i * width, BOTTOM - (j + 1) * height, width + 1, height + 1);
    }),
  );
}

function draw(pen, frame, snapshots, index) {
  const snapshot = snapshots[index];
  pen.reset();
  pen.save();
  pen.rect(LEFT, TOP, RIGHT - LEFT, BOTTOM - TOP);
  pen.clip();
  if (frame.plane) drawSurface(pen, frame, snapshot);
  else {
    for (const earlier of snapshots.slice(0, index)) drawCurve(pen, frame, earlier, "#dde3e9", 2);
    drawCurve(pen, frame, snapshot, "#0072b2", 6);
  }
  pen.restore();
  drawAxes(pen, frame);
  pen.fillStyle = "#d55e00";
  for (const { position, U } of snapshot.wells) {
    pen.beginPath();
    pen.arc(
      frame.x(position[frame.across]),
      frame.y(frame.plane ? position[frame.up] : U),
      14,
      0,
      2 * Math.PI,
    );
    pen.fill();
  }
}

export function player(result) {
  const { snapshots } = result;
  const [frame, last] = [frameOf(result), snapshots.length - 1];
  const canvas = element("canvas", {
    width: WIDTH,
    height: HEIGHT,
    role: "img",
    "aria-label": "The moving landscape",
  });
  const slider = element("input", { type: "range", max: last, value: 0, "aria-label": "Time" });
  const caption = element("p", { id: "moment" });
  let timer = null;

  function show() {
    const { t, methylation, wells } = snapshots[slider.value];
    const list = (values) =>
      Object.entries(values)
        .map(([name, value]) => `${name} = ${rounded(value)}`)
        .join(", ");
    caption.textContent = `${list({ t })}; ${list(methylation)}; well at ${wells.map((well) => list(well.position)).join(" and ")}`;
    slider.setAttribute("aria-valuetext", caption.textContent);
    draw(canvas.getContext("2d"), frame, snapshots, +slider.value);
  }

  function pause() {
    clearInterval(timer);
    [timer, play.textContent] = [null, "Play"];
  }

  const play = button("Play", () => {
    if (timer) return pause();
    if (+slider.value === last) slider.value = 0;
    play.textContent = "Pause";
    timer = setInterval(() => {
      slider.stepUp();
      show();
      if (+slider.value === last || !canvas.isConnected) pause();
    }, FRAME_MS);
  });
  slider.oninput = () => {
    pause();
    show();
  };
  show();
  return element("div", {}, canvas, element("div", { className: "row" }, play, slider), caption);
}
