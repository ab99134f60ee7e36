// The map: Leaflet pans and zooms. A frame is painted on one canvas, since it may have 50,000 marks.

const REACH_PX = 12;
const MOST_LINKS_LEAVING = 150; // More lines than this out of the view would hide the users, and become stubs.
const STUB_PX = 22;

class RunMap {
  /** `choose` is called with {user} or {satellite} on a click, or with null beside them. */
  constructor(run, shores, choose) {
    this.run = run;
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
    const onCanvas = (place) => map.project(place).subtract(origin);
    const users = this.users.map(onCanvas), satellites = this.satellites.map(onCanvas);
    const meets = (a, b) =>
      Math.max(a.x, b.x) > 0 && Math.min(a.x, b.x) < size.x && Math.max(a.y, b.y) > 0 && Math.min(a.y, b.y) < size.y;

    const lines = [];
    this.targets = [];
    for (const shift of turns.map((turn) => (turn / 360) * worldPx)) {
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
      satellites.forEach((point, row) => {
        add(point, { satellite: frame.satellite_ids[row] }, frame.loads[row] ? "sending" : "idle");
      });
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
    const served = ["handover", "user"];
    const order = groups.dropped.length > groups.user.length ? ["dropped", ...served] : [...served, "dropped"];
    for (const kind of ["idle", ...order, "sending"]) {
      const crowd = MARKS[kind].shape === "diamond" ? satellites : users;
      paintMarks(context, MARKS[kind], groups[kind], crowdScale(crowd.length, 60));
    }
    const isChosen = ({ item }) => item.user === this.chosen?.user && item.satellite === this.chosen?.satellite;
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
    Object.assign(context, { fillStyle: "#111", strokeStyle: "#fff", lineWidth: 3, lineJoin: "round" });
    context.textBaseline = "middle";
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
    const place = this.map.layerPointToLatLng(this.corner.add([target.x, target.y]));
    this.tip.setContent(text).setLatLng(place).addTo(this.map);
  }
}
