// The side panel. All of it is built from elements and text nodes, so that a name is never read as HTML.

const MOST_NAMED = 8;
const MOST_LINK_ROWS = 200;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function shortened(text, longest = 24) {
  return text.length > longest ? `${text.slice(0, longest - 1)}…` : text;
}

function count(value) {
  return value.toLocaleString("en-US");
}

function power(watts) {
  const rounded = Number(watts.toPrecision(3));
  const [unit, size] = rounded >= 1e3 ? ["kW", 1e3] : rounded >= 1 ? ["W", 1] : ["mW", 1e-3];
  return `${Number((rounded / size).toPrecision(3))} ${unit}`;
}

function position([lat, lon], decimals) {
  const angle = (value, sides) => `${Math.abs(value).toFixed(decimals)}°${sides[Number(value < 0)]}`;
  return `${angle(lat, "NS")}, ${angle(lon, "EW")}`;
}

function headingOf(item, run, frame) {
  if ("user" in item) return `User ${run.user_ids[item.user]}`;
  const name = frame.satellite_names[frame.rowOf.get(item.satellite)];
  return `Satellite ${item.satellite}${name ? ` (${name})` : ""}`;
}

/** A list of [term, value], without those whose value is null. */
function facts(...pairs) {
  const known = pairs.filter(([, value]) => value !== null);
  return element("dl", {}, ...known.flatMap(([term, value]) => [element("dt", {}, term), element("dd", {}, value)]));
}

function bad(text) {
  return element("span", { className: "bad" }, text);
}

class Panel {
  /** Lines get wider at the powers `steps`. `choose` is called with {user}, {satellite} or null. */
  constructor(run, steps, choose) {
    this.run = run;
    this.steps = steps;
    this.choose = choose;
  }

  show(frame, chosen) {
    document.getElementById("summary").replaceChildren(...this.summary(frame));
    document.getElementById("chosen").replaceChildren(...(chosen ? this.details(frame, chosen) : []));
    document.getElementById("legend").replaceChildren(...this.legend(frame));
  }

  button(item) {
    const name = "user" in item ? this.run.user_ids[item.user] : item.satellite;
    return element("button", { type: "button", title: name, onclick: () => this.choose(item) }, shortened(name));
  }

  named(opening, items) {
    if (!items.length) return "";
    const buttons = items.slice(0, MOST_NAMED).flatMap((item, k) => [k ? ", " : "", this.button(item)]);
    const more = items.length > MOST_NAMED ? ` and ${count(items.length - MOST_NAMED)} more` : "";
    return element("p", {}, `${opening}: `, ...buttons, more);
  }

  summary(frame) {
    const planned = frame.total_power_w !== null;
    const dropped = frame.served.flatMap((served, user) => (served ? [] : [{ user }]));
    return [
      element("h2", {}, `Frame ${frame.index}`),
      facts(
        ["Status", frame.status === "feasible" ? frame.status : bad(frame.status)],
        ["Users served", `${count(frame.users_served)} of ${count(frame.served.length)}`],
        ["Total power", planned ? power(frame.total_power_w) : null],
        ["Radiated", planned ? power(frame.radiated_power_w) : null],
        ["Gap", frame.gap],
        ["Links", `${count(frame.links.user.length)}, of which ${count(frame.handovers)} new`],
        ["Satellites", `${count(frame.loads.filter(Boolean).length)} of ${count(frame.loads.length)} sending`],
      ),
      planned ? this.named("Not served", dropped) : "",
      ...frame.remarks.map((remark) => element("p", { className: "aside" }, remark)),
    ];
  }

  details(frame, item) {
    const close = element("button", { type: "button", title: "Close", onclick: () => this.choose(null) }, "×");
    const heading = element("h2", {}, element("span", {}, headingOf(item, this.run, frame)), close);
    const links = frame.linksOf(item).sort((a, b) => frame.links.power_w[b] - frame.links.power_w[a]);
    const beams = links.length ? power(links.reduce((sum, link) => sum + frame.links.power_w[link], 0)) : null;
    const ended = frame.ended.filter(([satellite, user]) => satellite === item.satellite || user === item.user);
    const others = ended.map(([satellite, user]) => ("user" in item ? { satellite } : { user }));
    return [
      heading,
      "user" in item ? this.userFacts(frame, item.user, beams) : this.satelliteFacts(frame, item.satellite, beams),
      links.length ? this.linkTable(frame, item, links) : "",
      this.named("Links just ended", others),
    ];
  }

  userFacts(frame, user, beams) {
    return facts(
      ["Position", position(this.run.user_places[user], 4)],
      ["Rate", frame.served[user] ? `${frame.rates[user]} bit/s/Hz` : bad("not served")],
      ["Beam power", beams],
    );
  }

  satelliteFacts(frame, satellite, beams) {
    const row = frame.rowOf.get(satellite);
    if (row === undefined) return element("p", {}, "Not in the serving set of this frame.");
    return facts(
      ["Above", position(frame.satellite_places[row], 2)],
      ["Altitude", row in frame.altitude_km ? `${count(frame.altitude_km[row])} km` : null],
      ["Links", count(frame.loads[row])],
      ["Beam power", beams],
    );
  }

  linkTable(frame, item, links) {
    const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
    const figure = (name, link, unit) => (link in frame.links[name] ? count(frame.links[name][link]) + unit : "-");
    const otherEnd = (link) =>
      "user" in item
        ? { satellite: frame.satellite_ids[frame.links.satellite[link]] }
        : { user: frame.links.user[link] };
    const rows = links.slice(0, MOST_LINK_ROWS).map((link) =>
      row("td", [
        this.button(otherEnd(link)),
        power(frame.links.power_w[link]),
        frame.links.new[link] ? "new" : "kept",
        figure("range_km", link, " km"),
        figure("elevation_deg", link, "°"),
        figure("azimuth_deg", link, "°"),
      ]),
    );
    if (links.length > rows.length) rows.push(row("td", [`and ${count(links.length - rows.length)} more`]));
    const header = row("th", ["user" in item ? "Satellite" : "User", "Power", "Link", "Range", "Elev.", "Azim."]);
    return element("table", {}, header, ...rows);
  }

  /** Explain the lines and the marks that this frame has. */
  legend(frame) {
    const key = (label, paint) => {
      const canvas = element("canvas", {});
      paint(freshContext(canvas, 26, 18));
      return element("div", {}, canvas, label);
    };
    const line = (label, colour, width) =>
      key(label, (context) => paintLine(context, { x: 1, y: 9 }, { x: 25, y: 9 }, colour, width));
    const mark = (...kinds) =>
      key(MARKS[kinds[0]].label, (context) => {
        for (const kind of kinds) paintMarks(context, MARKS[kind], [{ x: 13, y: 9 }]);
      });

    const classes = new Set(frame.links.power_w.map((watts) => widthClass(watts, this.steps)));
    const [anyKept, anyNew] = [0, 1].map((state) => frame.links.new.includes(state));
    const range = (k) => (k ? `Link from ${power(this.steps[k - 1])}` : `Link under ${power(this.steps[0])}`);
    const lines = LINK_WIDTHS.map((width, k) => classes.has(k) && line(range(k), "#666", width));
    lines.push(anyKept && line("Kept link", KEPT, 2.8), anyNew && line("New link (handover)", NEW, 2.8));
    const marks = [
      frame.loads.some(Boolean) && mark("sending"),
      frame.loads.includes(0) && mark("idle"),
      frame.served.includes(1) && mark("user"),
      anyNew && mark("handover", "user"),
      frame.served.includes(0) && mark("dropped"),
    ];
    return [marks, lines].map((keys) => element("div", {}, ...keys.filter(Boolean)));
  }
}
