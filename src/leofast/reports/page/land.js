// The land, as Leaflet polygons of the rings that are in view.

const FINE_SHORES_FROM_ZOOM = 6;
const OVERHANG = 0.2; // The share of the view that is painted beyond each edge, for dragging.

/** The multiples of 360 degrees at which a copy of the longitudes `west` to `east` is in view. */
function turnsInView(map, west, east) {
  const view = map.getBounds().pad(OVERHANG);
  return [-720, -360, 0, 360, 720].filter((turn) => east + turn > view.getWest() && west + turn < view.getEast());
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

class Land {
  constructor(map, { coarse, fine }) {
    this.map = map;
    this.coarse = shoreRings(coarse);
    this.fine = shoreRings(fine);
    // Land is cut at longitude 180. Its fill goes over half the width of its outline, and so hides the cuts.
    this.layers = [
      { color: "#9fadb8", weight: 2, fill: false },
      { color: "#f7f4ea", weight: 0.6, fillOpacity: 1 },
    ].map((style) => L.polygon([], { ...style, interactive: false, smoothFactor: 0.6 }).addTo(map));
  }

  draw() {
    const view = this.map.getBounds().pad(OVERHANG);
    const [west, east, south, north] = [view.getWest(), view.getEast(), view.getSouth(), view.getNorth()];
    const degPerPx = (east - west) / this.map.getSize().x;
    const rings = [];
    for (const turn of turnsInView(this.map, -180, 180)) {
      for (const ring of this.map.getZoom() < FINE_SHORES_FROM_ZOOM ? this.coarse : this.fine) {
        const outside = ring.east + turn < west || ring.west + turn > east || ring.north < south || ring.south > north;
        if (outside || Math.max(ring.east - ring.west, ring.north - ring.south) < ring.leastPx * degPerPx) continue;
        const point = (_, k) => L.latLng(ring.points[2 * k + 1], ring.points[2 * k] + turn);
        rings.push(Array.from({ length: ring.points.length / 2 }, point));
      }
    }
    for (const layer of this.layers) layer.setLatLngs(rings);
  }
}
