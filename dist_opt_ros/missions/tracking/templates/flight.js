// Animates `flight`, which report.py provides.
const [width, height] = flight.area;
const scale = 800 / Math.max(width, height);
const HOLD = 2, LOST = 3;
const last = flight.steps.length - 1;
const [button, slider, clock] = document.querySelector("#flight .controls").children;

const pixel = ([east, north]) => [east * scale, (height - north) * scale];

function paintField(context, rows, columns, shadeAt) {
  const image = new ImageData(columns, rows);
  for (let row = 0; row < rows; row++)
    for (let column = 0; column < columns; column++)
      image.data.set(flight.palette[shadeAt(row, column)], 4 * ((rows - 1 - row) * columns + column));
  const small = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
  small.getContext("2d").putImageData(image, 0, 0);
  context.drawImage(small, 0, 0, context.canvas.width, context.canvas.height);
}

function paintTruth(context, frame) {
  const cells = 80, sources = flight.sources[frame];
  paintField(context, cells, cells, (row, column) => {
    const east = (column + 0.5) * width / cells, north = (row + 0.5) * height / cells;
    let ppm = 0;
    for (const [e, n, peak] of sources)
      ppm += peak * Math.exp(-((east - e) ** 2 + (north - n) ** 2) / (2 * flight.plumeWidth ** 2));
    return Math.min(255, Math.round(255 * ppm / flight.top));
  });
  return sources;
}

function paintBelief(context, frame) {
  const newest = Math.max(0, flight.beliefSteps.filter(s => s <= flight.steps[frame]).length - 1);
  const [rows, columns] = flight.beliefShape, shades = atob(flight.beliefs[newest]);
  paintField(context, rows, columns, (row, column) => shades.charCodeAt(row * columns + column));
  return flight.found[newest];
}

function stroke(context, colour, lineWidth, trace) {
  Object.assign(context, { strokeStyle: colour, lineWidth, lineJoin: "round" });
  context.beginPath();
  trace();
  context.stroke();
}

function paintUav(context, frame, uav, withTrail) {
  const colour = flight.modes[frame][uav] === LOST ? "grey" : flight.colours[uav];
  const [x, y] = pixel(flight.positions[frame][uav]);
  if (withTrail)
    stroke(context, colour, 2.5, () => {
      for (let k = 0; k <= frame; k++) context.lineTo(...pixel(flight.positions[k][uav]));
    });
  stroke(context, colour, 1.5, () => context.arc(x, y, flight.sensorRadius * scale, 0, 7));
  stroke(context, colour, 8, () => context.arc(x, y, 8, 0, 7));
  context.fillStyle = flight.modes[frame][uav] === HOLD ? colour : "white";
  context.fill();
}

function show(frame) {
  for (const [id, paint] of [["truth", paintTruth], ["belief", paintBelief]]) {
    const canvas = document.getElementById(id);
    if (!canvas) continue;
    Object.assign(canvas, { width: width * scale, height: height * scale });
    const context = canvas.getContext("2d");
    const sources = paint(context, frame);
    flight.colours.forEach((_, uav) => paintUav(context, frame, uav, id === "truth" || !flight.sources));
    for (const [x, y] of sources.map(pixel))
      stroke(context, "black", 2.5, () => {
        context.moveTo(x - 18, y), context.lineTo(x + 18, y);
        context.moveTo(x, y - 18), context.lineTo(x, y + 18);
      });
  }
  slider.value = frame;
  clock.value = `${+(flight.steps[frame] * flight.period).toFixed(1)} s`;
}

let playing;
function play(on) {
  playing = on;
  button.textContent = on ? "Pause" : "Play";
}

slider.max = last;
slider.oninput = () => (play(false), show(+slider.value));
button.onclick = () => play(!playing);
play(!matchMedia("(prefers-reduced-motion: reduce)").matches);
show(playing ? 0 : last);
setInterval(() => playing && show((+slider.value + 1) % (last + 1)), 40);
