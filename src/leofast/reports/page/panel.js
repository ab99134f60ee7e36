// The side panel. All of it is built from elements and text nodes, so that a name is never read as HTML.

const MOST_NAMED = 8;
const MOST_LINK_ROWS = 200;
const LACKS_OUTLINES = "This page lacks the outline of a beam. It has room for those of a run's first frames only.";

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

function figure(value, digits = 4) {
  return value.toLocaleString("en-US", { maximumSignificantDigits: digits });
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
  if ("cell" in item) return `Cell ${item.cell}`;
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
  /** Lines get wider at the powers `steps`. `choose` is called with an item, or null. */
  constructor(run, steps, choose) {
    this.run = run;
    this.steps = steps;
    this.choose = choose;
  }

  show(frame, chosen) {
    document.getElementById("summary").replaceChildren(...this.summary(frame));
    document.getElementById("chosen").replaceChildren(...(chosen ? this.details(frame, chosen) : []));
    document.getElementById("legend").replaceChildren(...this.legend(frame, chosen));
    const service = document.getElementById("service");
    if (!service.firstChild || chosen?.user !== this.charted) {
      service.replaceChildren(...serviceCharts(this.run, (this.charted = chosen?.user)));
    }
  }

  button(item) {
    const name = "user" in item ? this.run.user_ids[item.user] : (item.satellite ?? item.cell);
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
    const fresh = frame.links.new.filter(Boolean).length, { highest_flux_db: flux, flux_excess_db: excess } = frame;
    const margin = (side) => `${figure(Math.abs(excess), 2)} dB ${side} the limit`;
    return [
      element("h2", {}, `Frame ${frame.index}`),
      facts(
        ["Status", frame.status === "feasible" ? frame.status : bad(frame.status)],
        ["Users served", `${count(frame.users_asking - frame.users_dropped)} of ${count(frame.users_asking)}`],
        ["Cells served", frame.cells && count(new Set(frame.links.end).size)],
        ["Total rate", frame.total_rate_mbps ? `${figure(frame.total_rate_mbps)} Mbit/s` : null],
        ["Total power", planned ? power(frame.total_power_w) : null],
        ["Radiated", planned ? power(frame.radiated_power_w) : null],
        ["Gap", frame.gap],
        ["Links", `${count(frame.links.end.length)}, of which ${count(fresh)} new`],
        ["Satellites", `${count(frame.loads.filter(Boolean).length)} of ${count(frame.loads.length)} sending`],
        ["Highest flux", flux === null ? null : `${flux.toFixed(1)} dB(W/m²) per MHz`],
        ["Article 21", excess === null ? null : excess > 0 ? bad(margin("over")) : margin("under")],
      ),
      planned ? this.named("Not served", frame.usersIn(NOT_SERVED)) : "",
      ...frame.remarks.map((remark) => element("p", { className: "aside" }, remark)),
    ];
  }

  details(frame, item) {
    const close = element("button", { type: "button", title: "Close", onclick: () => this.choose(null) }, "×");
    const heading = element("h2", {}, element("span", {}, headingOf(item, this.run, frame)), close);
    const links = frame.linksOf(item).sort((a, b) => frame.links.power_w[b] - frame.links.power_w[a]);
    const beams = links.length ? power(links.reduce((sum, link) => sum + frame.links.power_w[link], 0)) : null;
    const [[kind, own]] = Object.entries(item);
    return [
      heading,
      this[`${kind}Facts`](frame, own, beams),
      links.length ? this.linkTable(frame, item, links) : "",
      links.every((link) => frame.outline(link)) ? "" : element("p", { className: "aside" }, LACKS_OUTLINES),
      this.named("Links just ended", frame.lostBy(item)),
    ];
  }

  userFacts(frame, user, beams) {
    const { cells, bandwidth_mhz } = frame, rate = frame.rates[user], share = cells?.shares[user] ?? 1;
    const served = frame.states[user] === SERVED;
    const lacking = frame.states[user] === RESTING ? "asks for nothing" : bad("not served");
    const mbps = bandwidth_mhz ? `${figure(rate * bandwidth_mhz)} Mbit/s, ` : "";
    return facts(
      ["Position", position(frame.user_places[user], 4)],
      ["Rate", served ? `${mbps}${rate} bit/s/Hz` : lacking],
      ["SINR", served ? `${(10 * Math.log10(Math.expm1((Math.LN2 * rate) / share))).toFixed(1)} dB` : null],
      ["Cell", cells && this.button(frame.itemAt(cells.of_user[user]))],
      ["Share", cells && served ? `${figure(100 * share)}% of the cell's time` : null],
      ["Beam power", beams],
    );
  }

  cellFacts(frame, cell, beams) {
    const { cells } = frame, row = frame.cellRowOf.get(cell);
    if (row === undefined) return element("p", {}, "Not a cell of this frame.");
    const served = frame.usersIn(SERVED, row), dropped = frame.usersIn(NOT_SERVED, row);
    const known = facts(
      ["Middle", position(cells.places[row], 3)],
      ["Radius", `${figure(cells.radius_km[row])} km`],
      ["Users served", `${count(served.length)} of ${count(served.length + dropped.length)}`],
      ["Traffic", frame.bandwidth_mhz && `${figure(cells.rate_mbps[row])} Mbit/s`],
      ["Load", `${figure(100 * cells.load[row])}% of its time`],
      ["Beam power", beams],
    );
    return element("div", {}, known, this.named("Served", served), this.named("Not served", dropped));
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
    const sight = (name, link, unit) => (link in frame.links[name] ? count(frame.links[name][link]) + unit : "-");
    const otherEnd = (link) =>
      "satellite" in item
        ? frame.itemAt(frame.links.end[link])
        : { satellite: frame.satellite_ids[frame.links.satellite[link]] };
    const rows = links.slice(0, MOST_LINK_ROWS).map((link) =>
      row("td", [
        this.button(otherEnd(link)),
        power(frame.links.power_w[link]),
        frame.links.new[link] ? "new" : "kept",
        sight("range_km", link, " km"),
        sight("elevation_deg", link, "°"),
        sight("azimuth_deg", link, "°"),
      ]),
    );
    if (links.length > rows.length) rows.push(row("td", [`and ${count(links.length - rows.length)} more`]));
    const ends = "satellite" in item ? (frame.cells ? "Cell" : "User") : "Satellite";
    const header = row("th", [ends, "Power", "Link", "Range", "Elev.", "Azim."]);
    return element("table", {}, header, ...rows);
  }

  /** Explain the lines and the marks that this frame has. */
  legend(frame, chosen) {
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
    const cell = (share) =>
      key(`Cell of ${figure(share * frame.mostTraffic, 2)} Mbit/s`, (context) =>
        paintCell(context, { x: 13, y: 9, radius: 8 }, share),
      );

    const classes = new Set(frame.links.power_w.map((watts) => widthClass(watts, this.steps)));
    const [anyKept, anyNew] = [0, 1].map((state) => frame.links.new.includes(state));
    const range = (k) => (k ? `Link from ${power(this.steps[k - 1])}` : `Link under ${power(this.steps[0])}`);
    const lines = LINK_WIDTHS.map((width, k) => classes.has(k) && line(range(k), "#666", width));
    lines.push(anyKept && line("Kept link", KEPT, 2.8), anyNew && line("New link (handover)", NEW, 2.8));
    lines.push(frame.linksOf(chosen).some((link) => frame.outline(link)) && line("Beam at half power", OUTLINE, 1.5));
    const marks = [
      frame.loads.some(Boolean) && mark("sending"),
      frame.loads.includes(0) && mark("idle"),
      frame.states.includes(SERVED) && mark("user"),
      anyNew && mark("handover", "user"),
      frame.states.includes(NOT_SERVED) && mark("dropped"),
      frame.states.includes(RESTING) && mark("resting"),
      ...(frame.mostTraffic ? [0.1, 0.5, 1].map(cell) : []),
    ];
    return [marks, lines].map((keys) => element("div", {}, ...keys.filter(Boolean)));
  }
}
