// How links, users and satellites look, on the map and in its legend.

const KEPT = "#0072B2", NEW = "#E69F00", DROPPED = "#D55E00";
const OUTLINE = "#882255";
const LINK_WIDTHS = [0.8, 1.6, 2.8, 4.5];

const MARKS = {
  idle: { label: "Idle satellite", shape: "diamond", size: 6, fill: "#fff", edge: "#888" },
  handover: { label: "User with a new link", shape: "dot", size: 6.5, fill: NEW, edge: "#fff" },
  user: { label: "User", shape: "dot", size: 4, fill: "#111", edge: "#fff" },
  dropped: { label: "User not served", shape: "cross", size: 5, edge: DROPPED },
  resting: { label: "User that asks for nothing", shape: "dot", size: 3.5, fill: "#aaa", edge: "#fff" },
  sending: { label: "Satellite", shape: "diamond", size: 7.5, fill: "#009E73", edge: "#111" },
};

function paintMarks(context, mark, points, scale = 1) {
  const r = mark.size * (mark.shape === "cross" ? Math.max(scale, 0.6) : scale);
  context.fillStyle = mark.fill;
  context.strokeStyle = mark.edge;
  context.lineWidth = mark.shape === "cross" ? r / 2 : Math.min(1, scale);
  for (const { x, y } of points) {
    if (mark.shape === "dot" && scale < 0.3) {
      context.fillRect(x - r, y - r, 2 * r, 2 * r); // At this size it looks like a dot, and is far quicker to paint.
      continue;
    }
    context.beginPath();
    if (mark.shape === "dot") {
      context.arc(x, y, r, 0, 2 * Math.PI);
    } else if (mark.shape === "diamond") {
      for (const [dx, dy] of [[r, 0], [0, r], [-r, 0], [0, -r]]) context.lineTo(x + dx, y + dy);
      context.closePath();
    } else {
      for (const dy of [r, -r]) {
        context.moveTo(x - r, y - dy);
        context.lineTo(x + r, y + dy);
      }
    }
    if (mark.fill) context.fill();
    if (mark.shape !== "dot" || scale > 0.6) context.stroke();
  }
}

function paintLine(context, from, to, colour, width) {
  context.strokeStyle = colour;
  context.lineWidth = width;
  context.beginPath();
  context.moveTo(from.x, from.y);
  context.lineTo(to.x, to.y);
  context.stroke();
}

/** Paint a cell, the darker the nearer its traffic is to the frame's highest. */
function paintCell(context, { x, y, radius }, share) {
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  context.fillStyle = `hsl(${60 + 220 * share} 70% ${55 - 25 * share}% / 0.55)`;
  context.fill();
}

function paintOutline(context, points) {
  Object.assign(context, { strokeStyle: OUTLINE, lineWidth: 1.5 });
  context.beginPath();
  for (const { x, y } of points) context.lineTo(x, y);
  context.closePath();
  context.stroke();
}

/** Size a canvas in CSS pixels, and return its cleared context. */
function freshContext(canvas, width, height) {
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  return context;
}

/** The powers at which a link's line gets wider, evenly spaced in decibels. */
function powerSteps([low, high]) {
  const ratio = Math.max(high / low, 4);
  return [3, 2, 1].map((down) => Number((high / ratio ** (down / 4)).toPrecision(2)));
}

function widthClass(watts, steps) {
  return steps.filter((step) => watts >= step).length;
}

/** How much to shrink marks when more than `roomy` are in view. */
function crowdScale(count, roomy) {
  return Math.max(0.28, Math.min(1, (roomy / count) ** 0.3));
}
