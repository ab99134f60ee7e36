// How well the users are served over the whole run.

const CHART_PX = { x: 150, y: 62 };
const CHART_BARS = 20;

/** A histogram of the users' values, with the bar of the chosen one's value in another colour. */
function histogram(label, values, own) {
  const most = values.reduce((largest, value) => Math.max(largest, value), 0) || 1;
  const barOf = (value) => Math.min(CHART_BARS - 1, Math.floor((CHART_BARS * value) / most));
  const counts = Array(CHART_BARS).fill(0);
  for (const value of values) counts[barOf(value)]++;
  const canvas = element("canvas", { role: "img", title: `Users in each bar: ${counts.join(", ")}` });
  const context = freshContext(canvas, CHART_PX.x, CHART_PX.y);
  const floor = CHART_PX.y - 14, width = CHART_PX.x / CHART_BARS;
  counts.forEach((users, bar) => {
    const height = users && Math.max(2, (floor * users) / Math.max(...counts));
    context.fillStyle = own !== null && bar === barOf(own) ? NEW : KEPT;
    context.fillRect(bar * width, floor - height, width - 1, height);
  });
  Object.assign(context, { fillStyle: "#5a5a5a", font: "11px system-ui, sans-serif" });
  context.fillRect(0, floor, CHART_PX.x, 1);
  context.fillText("0", 0, CHART_PX.y - 1);
  context.textAlign = "right";
  context.fillText(figure(most), CHART_PX.x, CHART_PX.y - 1);
  return element("div", {}, label, own === null ? "" : element("b", {}, `: ${figure(own)}`), canvas);
}

function serviceCharts(run, user) {
  const [shares] = Object.values(run.user_figures); // A user that never asks for a rate has no share.
  const charts = Object.entries(run.user_figures).map(([label, values]) =>
    histogram(label, values.filter((_, row) => shares[row] !== null), values[user] ?? null),
  );
  const note = user === undefined ? "" : element("p", { className: "aside" }, "The chosen user is in the orange bars.");
  return [element("h2", {}, "The users over the whole run"), note, ...charts];
}
