// The map: Leaflet pans, zooms and draws the land. A frame is painted on one canvas, since it may have 50,000 marks.

const KEPT = "#0072B2", NEW = "#E69F00", DROPPED = "#D55E00";
const LINK_WIDTHS = [0.8, 1.6, 2.8, 4.5];
const FINE_SHORES_FROM_ZOOM = 6;
const OVERHANG = 0.2; // The share of the view that is painted beyond each edge, for dragging.
const REACH_PX = 12;
const MOST_LINKS_LEAVING = 150; // More lines than this out of the view would hide the users, and become stubs.
const STUB_PX = 22;

const MARKS = {
  idle: { label: "Idle satellite", shape: "diamond", size: 6, fill: "#fff", edge: "#888" },
  handover: { label: "User with a new link", shape: "dot", size: 6.5, fill: NEW, edge: "#fff" },
  user: { label: "User", shape: "dot", size: 4, fill: "#111", edge: "#fff" },
  dropped: { label: "User not served", shape: "cross", size: 5, edge: DROPPED },
  sending: { label: "Satellite", shape: "diamond", size: 7.5, fill: "#009E73", edge: "#111" },
};

function nearestTurn(lon, middle) {
  return lon - 360 * Math.round((lon - middle) / 360);
}

function paintMarks(context, mark, points, scale = 1) {
  const r = mark.size * (mark.shape === "cross" ? Math.max(scale, 0.6) : scale);
  context.fillStyle = mark.fill;
  context.strokeStyle = mark.edge;
  context.lineWidth = mark.shape === "cross" ? r / 2 : Math.min(1, scale);
  for (const { x, y } of points) {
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

function shoreRings({ per_degree, counts, depths, steps }) {
  let at = 0, lon = 0, lat = 0;
  return counts.map((count, index) => {
    const ring = { points: new Float32Array(2 * count), west: 180, east: -180, south: 90, north: -90 };
    ring.leastPx = depths[index] ? 25 : 1; // Small lakes only distract.
    for (let k = 0; k < 2 * count; k += 2) {
      const x = (ring.points[k] = (lon += steps[at++]) / per_degree);
      const y = (ring.points[k + 1] = (lat += steps[at++]) / per_degree);
      ring.west = Math.min(ring.west, x);
      ring.east = Math.max(ring.east, x);
      ring.south = Math.min(ring.south, y);
      ring.north = Math.max(ring.north, y);
    }
    return ring;
  });
}

class RunMap {
  /** `choose` is called with {user} or {satellite} on a click, or with null beside them. */
  constructor(run, shores, choose) {
    this.run = run;
    this.shores = { coarse: shoreRings(shores.coarse), fine: shoreRings(shores.fine) };
    this.steps = powerSteps(run.power_range_w);
    this.users = run.user_places.map((place) => this.placed(place));
    this.targets = [];
    // Mercator keeps the shape of a harbour, but has no poles.
    const map = (this.map = L.map("map", {
      crs: run.polar ? L.CRS.EPSG4326 : L.CRS.EPSG3857,
      minZoom: 0,
      maxZoom: 17,
      zoomSnap: 0.25,
      zoomAnimation: false,
      renderer: L.canvas({ padding: OVERHANG }),
      maxBounds: [[-200, run.middle_lon - 400], [200, run.middle_lon + 400]],
    }));
    map.attributionControl.setPrefix('<a href="https://leafletjs.com">Leaflet</a>').addAttribution(run.credit);
    L.control.scale({ imperial: false }).addTo(map);
    this.addFitButtons();
    // Land is cut at longitude 180. Its fill goes over half the width of its outline, and so hides the cuts.
    this.land = [
      { color: "#9fadb8", weight: 2, fill: false },
      { color: "#f7f4ea", weight: 0.6, fillOpacity: 1 },
    ].map((style) => L.polygon([], { ...style, interactive: false, smoothFactor: 0.6 }).addTo(map));
    this.canvas = L.DomUtil.create("canvas", "", map.createPane("frame"));
    map.getPane("frame").style.zIndex = 450;
    this.tip = L.tooltip({ direction: "top", offset: [0, -8] });

    map.on("moveend", () => {
      this.drawLand();
      this.paint();
    });
    map.on("click", (event) => choose(this.targetAt(event.layerPoint)?.item ?? null));
    map.on("mousemove", (event) => this.hover(this.targetAt(event.layerPoint)));
    map.on("mouseout movestart", () => this.hover(null));
  }

  placed([lat, lon]) {
    return L.latLng(lat, nearestTurn(lon, this.run.middle_lon));
  }

  addFitButtons() {
    const bar = L.DomUtil.create("div", "leaflet-bar fit");
    for (const [label, withSatellites] of [["All", true], ["Users", false]]) {
      const onclick = (event) => {
        event.preventDefault();
        this.fit(withSatellites);
      };
      const title = withSatellites ? "Show the users and satellites" : "Zoom to the users";
      bar.append(element("a", { href: "#", role: "button", id: `fit-${label.toLowerCase()}`, title, onclick }, label));
    }
    L.DomEvent.disableClickPropagation(bar);
    Object.assign(L.control({ position: "topleft" }), { onAdd: () => bar }).addTo(this.map);
  }

  fit(withSatellites) {
    const places = withSatellites ? this.run.extent : this.users;
    this.map.fitBounds(L.latLngBounds(places), { padding: [30, 20], maxZoom: 13, animate: false });
  }

  /** Bring an item into view. */
  reveal(item) {
    const place = "user" in item ? this.users[item.user] : this.satellites[this.frame.rowOf.get(item.satellite)];
    if (place && !this.map.getBounds().contains(place)) this.map.panTo(place, { animate: false });
  }

  show(frame, chosen) {
    const first = !this.frame;
    this.frame = frame;
    this.chosen = chosen;
    this.satellites = frame.satellite_places.map((place) => this.placed(place));
    this.hover(null);
    if (first) this.fit(true);
    else this.paint();
  }

  /** The multiples of 360 degrees at which a copy of the longitudes `west` to `east` is in view. */
  turnsInView(west, east) {
    const view = this.map.getBounds().pad(OVERHANG);
    return [-720, -360, 0, 360, 720].filter((turn) => east + turn > view.getWest() && west + turn < view.getEast());
  }

  drawLand() {
    const view = this.map.getBounds().pad(OVERHANG + 0.05);
    const [west, east, south, north] = [view.getWest(), view.getEast(), view.getSouth(), view.getNorth()];
    const degPerPx = (east - west) / this.map.getSize().x;
    const rings = [];
    for (const turn of this.turnsInView(-180, 180)) {
      for (const ring of this.map.getZoom() < FINE_SHORES_FROM_ZOOM ? this.shores.coarse : this.shores.fine) {
        const outside = ring.east + turn < west || ring.west + turn > east || ring.north < south || ring.south > north;
        if (outside || Math.max(ring.east - ring.west, ring.north - ring.south) < ring.leastPx * degPerPx) continue;
        const points = [];
        for (let k = 0; k < ring.points.length; k += 2) points.push(L.latLng(ring.points[k + 1], ring.points[k] + turn));
        rings.push(points);
      }
    }
    for (const layer of this.land) layer.setLatLngs(rings);
  }

  paint() {
    const { map, canvas, frame, chosen } = this;
    const margin = map.getSize().multiplyBy(OVERHANG).round();
    const size = map.getSize().add(margin.multiplyBy(2));
    this.corner = map.containerPointToLayerPoint(margin.multiplyBy(-1));
    L.DomUtil.setPosition(canvas, this.corner);
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    const context = freshContext(canvas, size.x, size.y);

    const origin = map.getPixelOrigin().add(this.corner);
    const worldPx = map.project([0, 180]).x - map.project([0, -180]).x;
    const shifts = this.turnsInView(this.run.middle_lon - 220, this.run.middle_lon + 220).map((turn) => (turn / 360) * worldPx);
    const [users, satellites] = [this.users, this.satellites].map((all) => all.map((place) => map.project(place).subtract(origin)));
    const meets = (a, b) =>
      Math.max(a.x, b.x) > 0 && Math.min(a.x, b.x) < size.x && Math.max(a.y, b.y) > 0 && Math.min(a.y, b.y) < size.y;

    const lines = [];
    this.targets = [];
    for (const shift of shifts) {
      frame.links.user.forEach((user, link) => {
        const to = { x: users[user].x + shift, y: users[user].y }, { x, y } = satellites[frame.links.satellite[link]];
        const from = { x: x - worldPx * Math.round((x - to.x) / worldPx), y };
        if (meets(from, to)) lines.push({ from, to, link, leaves: !meets(from, from) });
      });
      const add = ({ x, y }, item, kind) => {
        const target = { x: x + shift, y, item, kind };
        if (meets(target, target)) this.targets.push(target);
      };
      users.forEach((point, user) => add(point, { user }, frame.served[user] ? "user" : "dropped"));
      satellites.forEach((point, row) => add(point, { satellite: frame.satellite_ids[row] }, frame.loads[row] ? "sending" : "idle"));
    }
    this.paintLinks(context, lines, frame.linksOf(chosen));
    this.paintTargets(context);
  }

  paintLinks(context, lines, stressed) {
    const { power_w, new: isNew } = this.frame.links;
    const width = (link) => LINK_WIDTHS[widthClass(power_w[link], this.steps)];
    const scale = crowdScale(lines.length, 150);
    context.globalAlpha = stressed.length ? 0.3 : 0.35 + 0.4 * scale;
    const crowded = lines.filter((line) => line.leaves).length > Math.max(MOST_LINKS_LEAVING, 0.7 * lines.length);
    for (const { from, to, link, leaves } of lines) {
      const share = crowded && leaves ? Math.min(1, STUB_PX / Math.hypot(from.x - to.x, from.y - to.y)) : 1;
      const end = { x: to.x + share * (from.x - to.x), y: to.y + share * (from.y - to.y) };
      paintLine(context, end, to, isNew[link] ? NEW : KEPT, scale * width(link));
    }
    context.globalAlpha = 1;
    const own = new Set(stressed);
    for (const { from, to, link } of lines) {
      if (own.has(link)) paintLine(context, from, to, isNew[link] ? NEW : KEPT, width(link) + 0.5);
    }
  }

  paintTargets(context) {
    const groups = { idle: [], handover: [], user: [], dropped: [], sending: [] };
    for (const target of this.targets) groups[target.kind].push(target);
    groups.handover = groups.user.filter((target) => this.frame.handedOver.has(target.item.user));
    const users = [...groups.user, ...groups.dropped], satellites = [...groups.sending, ...groups.idle];
    // The fewer of the served and the dropped lie on top.
    const order = groups.dropped.length > groups.user.length ? ["dropped", "handover", "user"] : ["handover", "user", "dropped"];
    for (const kind of ["idle", ...order, "sending"]) {
      const crowd = MARKS[kind].shape === "diamond" ? satellites : users;
      paintMarks(context, MARKS[kind], groups[kind], crowdScale(crowd.length, 60));
    }
    const isChosen = ({ item }) => this.chosen && item.user === this.chosen.user && item.satellite === this.chosen.satellite;
    const chosen = this.targets.filter(isChosen);
    context.lineWidth = 2;
    context.strokeStyle = "#111";
    for (const { x, y } of chosen) {
      context.beginPath();
      context.arc(x, y, 11, 0, 2 * Math.PI);
      context.stroke();
    }
    this.paintNames(context, [...chosen, ...[satellites, users].flatMap((group) => (group.length <= 50 ? group : []))]);
  }

  /** Name the targets in turn, where there is room. */
  paintNames(context, targets) {
    const taken = [];
    Object.assign(context, { fillStyle: "#111", strokeStyle: "#fff", lineWidth: 3, lineJoin: "round", textBaseline: "middle" });
    for (const { x, y, item } of targets) {
      const name = shortened("user" in item ? this.run.user_ids[item.user] : item.satellite);
      context.font = `${"user" in item ? "" : "bold "}11px system-ui, sans-serif`;
      const box = L.bounds([x + 12, y - 7], [x + 14 + context.measureText(name).width, y + 7]);
      if (taken.some((other) => other.overlaps(box))) continue;
      taken.push(box);
      context.strokeText(name, x + 13, y);
      context.fillText(name, x + 13, y);
    }
  }

  targetAt(layerPoint) {
    if (!this.corner) return null;
    const { x, y } = layerPoint.subtract(this.corner);
    let nearest = null, least = REACH_PX;
    for (const target of this.targets) {
      const distance = Math.hypot(target.x - x, target.y - y);
      if (distance < least) [nearest, least] = [target, distance];
    }
    return nearest;
  }

  hover(target) {
    this.map.getContainer().classList.toggle("pointing", Boolean(target));
    if (!target) return void this.tip.remove();
    // Leaflet would take a string for HTML.
    const text = element("span", {}, shortened(headingOf(target.item, this.run, this.frame), 60));
    this.tip.setContent(text).setLatLng(this.map.layerPointToLatLng(this.corner.add([target.x, target.y]))).addTo(this.map);
  }
}

/** How much to shrink marks when more than `roomy` are in view. */
function crowdScale(count, roomy) {
  return Math.max(0.28, Math.min(1, (roomy / count) ** 0.3));
}
