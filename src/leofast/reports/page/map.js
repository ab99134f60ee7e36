// The map: Leaflet pans and zooms. A frame is painted on one canvas, since it may have 100,000 marks.

const REACH_PX = 12;
const MOST_LINKS_LEAVING = 150; // More lines than this out of the view would hide the users, and become stubs.
const STUB_PX = 22;
const MANY_USERS = 1000; // More users than this in view would hide their cells, which then lie on top.
const EQUATOR_KM = 40075;

class RunMap {
  /** `choose` is called with an item on a click, or with null beside them. */
  constructor(run, shores, choose) {
    this.run = run;
    this.steps = powerSteps(run.power_range_w);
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
    const land = new Land(map, shores);
    this.canvas = L.DomUtil.create("canvas", "", map.createPane("frame"));
    map.getPane("frame").style.zIndex = 450;
    this.tip = L.tooltip({ direction: "top", offset: [0, -8] });

    map.on("moveend", () => {
      land.draw();
      this.paint();
    });
    map.on("click", (event) => choose(this.targetAt(event.layerPoint)?.item ?? null));
    map.on("mousemove", (event) => this.hover(this.targetAt(event.layerPoint)));
    map.on("mouseout movestart", () => this.hover(null));
  }

  placed([lat, lon]) {
    return L.latLng(lat, lon - 360 * Math.round((lon - this.run.middle_lon) / 360));
  }

  /** The pixels of places at zoom 0, from which those at any zoom follow by a factor. */
  projected(places) {
    return places.map((place) => this.map.project(this.placed(place), 0));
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
    const places = withSatellites ? this.run.extent : this.frame.user_places.map((place) => this.placed(place));
    this.map.fitBounds(L.latLngBounds(places), { padding: [30, 20], maxZoom: 13, animate: false });
  }

  /** Bring an item into view. */
  reveal(item) {
    const { frame } = this;
    const place =
      frame.user_places[item.user] ??
      frame.satellite_places[frame.rowOf.get(item.satellite)] ??
      frame.cells?.places[frame.cellRowOf.get(item.cell)];
    const point = place && this.placed(place);
    if (point && !this.map.getBounds().contains(point)) this.map.panTo(point, { animate: false });
  }

  show(frame, chosen) {
    const first = !this.frame;
    if (frame.user_places !== this.frame?.user_places) this.users = this.projected(frame.user_places);
    this.satellites = this.projected(frame.satellite_places);
    this.ends = frame.cells ? this.projected(frame.cells.places) : this.users;
    this.frame = frame;
    this.chosen = chosen;
    this.hover(null);
    if (first) this.fit(true);
    else this.paint();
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
    const turns = turnsInView(map, this.run.middle_lon - 220, this.run.middle_lon + 220);
    const zoom = map.getZoomScale(map.getZoom(), 0);
    const meets = (a, b) =>
      Math.max(a.x, b.x) > 0 && Math.min(a.x, b.x) < size.x && Math.max(a.y, b.y) > 0 && Math.min(a.y, b.y) < size.y;

    const lines = [], outlines = [], stressed = frame.linksOf(chosen);
    const hasMark = new Uint8Array(size.x * size.y);
    this.targets = [];
    for (const shift of turns.map((turn) => (turn / 360) * worldPx)) {
      const onCanvas = ({ x, y }) => ({ x: x * zoom - origin.x + shift, y: y * zoom - origin.y });
      const beside = ({ x, y }, to) => ({ x: x - worldPx * Math.round((x - to.x) / worldPx), y });
      frame.links.end.forEach((end, link) => {
        const to = onCanvas(this.ends[end]), from = beside(onCanvas(this.satellites[frame.links.satellite[link]]), to);
        if (meets(from, to)) lines.push({ from, to, link, leaves: !meets(from, from) });
      });
      for (const places of stressed.map((link) => frame.outline(link)).filter(Boolean)) {
        const end = onCanvas(map.project(this.placed(places[0]), 0));
        outlines.push(this.projected(places).map((place) => beside(onCanvas(place), end)));
      }
      const add = ({ x, y }, item, kind, radius = 0) => {
        if (meets({ x: x - radius, y: y - radius }, { x: x + radius, y: y + radius })) {
          this.targets.push({ x, y, item, kind, radius });
        }
      };
      this.users.forEach((place, user) => {
        // Of the users in one state in a square of four pixels, only the first can be seen.
        const point = onCanvas(place), pixel = (point.y & ~1) * size.x + (point.x & ~1);
        const state = frame.states[user];
        if (!meets(point, point) || (hasMark[pixel] & (1 << state) && user !== chosen?.user)) return;
        hasMark[pixel] |= 1 << state;
        add(point, { user }, ["dropped", "user", "resting"][state]);
      });
      this.satellites.forEach((place, row) => {
        add(onCanvas(place), { satellite: frame.satellite_ids[row] }, frame.loads[row] ? "sending" : "idle");
      });
      for (const row of frame.cells ? new Set(frame.links.end) : []) {
        const stretch = this.run.polar ? 1 : 1 / Math.cos((frame.cells.places[row][0] * Math.PI) / 180);
        const radius = (frame.cells.radius_km[row] / EQUATOR_KM) * worldPx * stretch;
        add(onCanvas(this.ends[row]), frame.itemAt(row), "cell", radius + 9 * crowdScale(frame.cells.ids.length, 60));
      }
    }
    this.paintLinks(context, lines, stressed);
    this.paintTargets(context);
    for (const points of outlines) paintOutline(context, points);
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
    const { frame } = this, groups = { idle: [], resting: [], user: [], dropped: [], sending: [], cell: [] };
    for (const target of this.targets) groups[target.kind].push(target);
    groups.handover = groups.user.filter(({ item }) => frame.handedOver.has(frame.endOf(item)));
    const users = [...groups.user, ...groups.dropped, ...groups.resting];
    const satellites = [...groups.sending, ...groups.idle];
    // The fewer of the served and the dropped lie on top.
    const served = users.length > MANY_USERS ? ["handover", "user", "cell"] : ["cell", "handover", "user"];
    const order = groups.dropped.length > groups.user.length ? ["dropped", ...served] : [...served, "dropped"];
    for (const kind of ["idle", "resting", ...order, "sending"]) {
      if (kind === "cell") {
        const share = ({ item }) => frame.cells.rate_mbps[frame.endOf(item)] / frame.mostTraffic || 0;
        const cells = groups.cell.map((cell) => [cell, share(cell)]).sort((a, b) => a[1] - b[1]);
        for (const cell of cells) paintCell(context, ...cell);
      } else {
        const crowd = MARKS[kind].shape === "diamond" ? satellites : users;
        paintMarks(context, MARKS[kind], groups[kind], crowdScale(crowd.length, 60));
      }
    }
    const chosen = this.targets.filter(({ item }) => same(item, this.chosen));
    context.lineWidth = 2;
    context.strokeStyle = "#111";
    for (const { x, y, radius } of chosen) {
      context.beginPath();
      context.arc(x, y, radius || 11, 0, 2 * Math.PI);
      context.stroke();
    }
    this.paintNames(context, [...chosen, ...[satellites, users].flatMap((group) => (group.length <= 50 ? group : []))]);
  }

  /** Name the targets in turn, where there is room. */
  paintNames(context, targets) {
    const taken = [];
    Object.assign(context, { fillStyle: "#111", strokeStyle: "#fff", lineWidth: 3, lineJoin: "round" });
    context.textBaseline = "middle";
    for (const { x, y, item } of targets) {
      const name = shortened("user" in item ? this.run.user_ids[item.user] : (item.satellite ?? item.cell));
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
    let nearest = null, least = REACH_PX, cell = null;
    for (const target of this.targets) {
      const distance = Math.hypot(target.x - x, target.y - y);
      if (target.kind === "cell") cell = distance < target.radius ? target : cell;
      else if (distance < least) [nearest, least] = [target, distance];
    }
    return cell && least > REACH_PX / 2 ? cell : nearest;
  }

  hover(target) {
    this.map.getContainer().classList.toggle("pointing", Boolean(target));
    if (!target) return void this.tip.remove();
    // Leaflet would take a string for HTML.
    const text = element("span", {}, shortened(headingOf(target.item, this.run, this.frame), 60));
    const place = this.map.layerPointToLatLng(this.corner.add([target.x, target.y]));
    this.tip.setContent(text).setLatLng(place).addTo(this.map);
  }
}
