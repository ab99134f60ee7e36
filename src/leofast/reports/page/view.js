// The page: unpacks frames as they are asked for, and joins the slider, the map and the panel.

async function unpacked(text) {
  const binary = atob(text), bytes = new Uint8Array(binary.length);
  for (let k = 0; k < bytes.length; k++) bytes[k] = binary.charCodeAt(k);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

const NOT_SERVED = 0, SERVED = 1, RESTING = 2; // The states of a user. One that rests asks for nothing.

/** An item is {user} with a row, or {satellite} or {cell} with a name. A link's `end` is a cell's row, or a user's. */
class Frame {
  constructor(index, record, run) {
    Object.assign(this, record, { index });
    this.user_places ??= run.user_places;
    this.rowOf = new Map(this.satellite_ids.map((id, row) => [id, row]));
    this.cellRowOf = new Map(this.cells?.ids.map((id, row) => [id, row]));
    this.loads = this.satellite_ids.map(() => 0);
    for (const row of this.links.satellite) this.loads[row]++;
    this.handedOver = new Set(this.links.end.filter((_, link) => this.links.new[link]));
    this.mostTraffic = this.cells?.rate_mbps.reduce((most, rate) => Math.max(most, rate), 0);
  }

  endOf(item) {
    return "cell" in item ? this.cellRowOf.get(item.cell) : (this.cells?.of_user[item.user] ?? item.user);
  }

  itemAt(end) {
    return this.cells ? { cell: this.cells.ids[end] } : { user: end };
  }

  /** The links of an item; none for null. */
  linksOf(item) {
    if (!item || ("user" in item && this.states[item.user] !== SERVED)) return [];
    const ends = "satellite" in item ? this.links.satellite : this.links.end;
    const own = "satellite" in item ? this.rowOf.get(item.satellite) : this.endOf(item);
    return [...ends.keys()].filter((link) => ends[link] === own);
  }

  /** The places at which a link's beam has half its peak power, or null if the page lacks them. */
  outline(link) {
    if (!(link in this.links.outlines)) return null;
    const [lat, lon, unit, ...steps] = this.links.outlines[link], places = [[lat, lon]];
    for (let k = 0; k < steps.length; k += 2) places.push([lat + unit * steps[k], lon + unit * steps[k + 1]]);
    return places;
  }

  /** The items to which an item has just lost its links. */
  lostBy(item) {
    const ended = this.ended.map(([satellite, end]) => [{ satellite }, this.cells ? { cell: end } : { user: end }]);
    const own = "user" in item ? this.itemAt(this.endOf(item)) : item;
    return ended.flatMap(([above, below]) => (same(own, above) ? [below] : same(own, below) ? [above] : []));
  }

  /** The users that are in this state, in the whole frame or in one cell. */
  usersIn(state, cell = null) {
    const users = [];
    this.states.forEach((own, user) => {
      if (own === state && (cell === null || this.cells.of_user[user] === cell)) users.push({ user });
    });
    return users;
  }
}

function same(item, other) {
  return item.user === other?.user && item.satellite === other?.satellite && item.cell === other?.cell;
}

class View {
  constructor(run, packedFrames, shores) {
    this.run = run;
    this.packedFrames = packedFrames;
    this.chosen = null;
    this.timer = null;
    this.map = new RunMap(run, shores, (item) => this.choose(item));
    this.panel = new Panel(run, this.map.steps, (item) => this.choose(item, { reveal: true }));
    for (const id of ["title", "slider", "play", "strip", "clock", "find", "query", "unfound"]) {
      this[id] = document.getElementById(id);
    }
    document.title = `${(this.title.textContent = run.title)} · leofast`;
    if (run.stride > 1) {
      const note = `This page holds one frame in ${run.stride}. Its bars and histograms count them all.`;
      this.title.after(element("p", { className: "aside" }, note));
    }
    this.slider.max = this.last = packedFrames.length - 1;
    this.slider.disabled = this.play.disabled = this.last === 0;
    this.slider.style.setProperty("--frames", packedFrames.length);
    this.listen();
  }

  listen() {
    this.slider.oninput = () => this.go(this.slider.valueAsNumber);
    this.strip.onclick = ({ offsetX }) =>
      this.go(Math.floor(((offsetX / this.strip.clientWidth) * this.run.steps.length) / this.run.stride));
    this.play.onclick = () => this.setPlaying(this.timer === null);
    this.query.oninput = () => (this.unfound.textContent = "");
    this.find.onsubmit = (event) => {
      event.preventDefault();
      const item = this.search(this.query.value.trim());
      this.unfound.textContent = item ? "" : "No user, and no cell or satellite of this frame, has that name.";
      if (item) this.choose(item, { reveal: true });
    };
    addEventListener("resize", () => this.paintStrip());
    addEventListener("keydown", (event) => event.key === "Escape" && this.choose(null));
  }

  async go(wanted) {
    const index = (this.slider.value = this.wanted = Math.max(0, Math.min(wanted, this.last)));
    const record = await unpacked(this.packedFrames[index]);
    if (index !== this.wanted) return; // The slider has moved on.
    this.frame = new Frame(index * this.run.stride, record, this.run);
    const time = record.time.replace("T", " ").replace(/(\.\d{3})\d*/, "$1").replace("Z", " UTC");
    this.clock.textContent = `${time}\nframe ${this.frame.index} (0 to ${this.run.steps.length - 1})`;
    this.choose(this.chosen);
    this.paintStrip();
  }

  choose(item, { reveal = false } = {}) {
    this.chosen = item;
    this.map.show(this.frame, item);
    this.panel.show(this.frame, item);
    if (item && reveal) this.map.reveal(item);
  }

  /** The item with this name, or else the first whose name contains it. */
  search(text) {
    if (!text) return null;
    const { satellite_ids, satellite_names } = this.frame, part = text.toLowerCase();
    for (const fits of [(name) => name === text, (name) => name.toLowerCase().includes(part)]) {
      const user = this.run.user_ids.findIndex(fits);
      if (user >= 0) return { user };
      const row = satellite_ids.findIndex((id, row) => fits(id) || fits(satellite_names[row] ?? ""));
      if (row >= 0) return { satellite: satellite_ids[row] };
      const cell = this.frame.cells?.ids.find(fits);
      if (cell !== undefined) return { cell };
    }
    return null;
  }

  setPlaying(playing) {
    clearTimeout(this.timer);
    this.timer = null;
    this.play.textContent = playing ? "Pause" : "Play";
    if (playing) this.advance(this.wanted === this.last ? 0 : this.wanted + 1);
  }

  /** Show a frame, and go on after a pause that lets a long run play in about half a minute. */
  advance(index, pauseMs = 0) {
    const timer = (this.timer = setTimeout(async () => {
      await this.go(index ?? this.wanted + 1);
      if (timer !== this.timer) return;
      if (this.wanted === this.last) this.setPlaying(false);
      else this.advance(null, Math.max(40, Math.min(800, 30000 / this.last)));
    }, pauseMs));
  }

  paintStrip() {
    const { clientWidth: width, clientHeight: height } = this.strip, { steps } = this.run;
    const context = freshContext(this.strip, width, height), bar = width / steps.length;
    const most = steps.reduce((largest, [, watts]) => Math.max(largest, watts), 0) || 1;
    const paint = ([status, watts], index) => {
      const shades = { feasible: ["#b5d3e7", KEPT], partial: ["#f1c3a3", DROPPED] }[status] ?? ["#d8d8d8", "#777"];
      const tall = watts === null ? height : Math.max(1, (height * watts) / most);
      context.fillStyle = shades[Number(index === this.frame.index)];
      context.fillRect(index * bar, height - tall, Math.max(1, bar - Number(bar > 4)), tall);
    };
    steps.forEach(paint);
    // Where several frames share a pixel, those that fall short must not be hidden.
    steps.forEach((step, index) => step[0] !== "feasible" && paint(step, index));
    paint(steps[this.frame.index], this.frame.index);
  }
}

async function start() {
  const data = JSON.parse(document.getElementById("data").textContent);
  const [run, coarse, fine] = await Promise.all([data.run, data.shores.l, data.shores.i].map(unpacked));
  window.view = new View(run, data.frames, { coarse, fine });
  await view.go(0);
}

start().catch((error) => {
  document.getElementById("title").textContent = `This browser cannot show the page: ${error.message}`;
  throw error;
});
