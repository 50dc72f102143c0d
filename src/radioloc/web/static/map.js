// The map. A point is [latitude, longitude] or [y, x], as the server sends it.

const SOURCE = "#c81e5a", GO = "#0b62d6", INK = "#17202a";
const VIRIDIS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];

function colour(share) {
  const along = Math.min(Math.max(share, 0), 0.999) * (VIRIDIS.length - 1), low = Math.floor(along);
  return `rgb(${VIRIDIS[low].map((value, i) => Math.round(value + (VIRIDIS[low + 1][i] - value) * (along - low)))})`;
}

// Leaflet takes a string for HTML, so users' text goes in as an element.
function plain(text) {
  return Object.assign(document.createElement("span"), { textContent: text });
}

const dot = (at, fillColor, radius) => L.circleMarker(at, { radius, fillColor, fillOpacity: 1, color: "white", weight: 2 });
const circle = (at, radius, color) => L.circle(at, { radius, color, weight: 2, fill: false });
const heat = (picture) => L.imageOverlay(picture.url, picture.corners, { className: "heat", pane: "heat" });

const Squares = L.GridLayer.extend({ createTile: () => L.DomUtil.create("div", "square") });

export class HuntMap {
  constructor(view, { onTap, onMoved }) {
    this.geographic = Boolean(view.geographic);
    const zooms = this.geographic ? { minZoom: 1, maxZoom: 24 } : { minZoom: -12, maxZoom: 10 };
    this.leaflet = L.map("map", {
      crs: this.geographic ? L.CRS.EPSG3857 : L.CRS.Simple,
      preferCanvas: true, zoomSnap: 0.25, doubleClickZoom: false, zoomAnimation: false, ...zooms,
    }).setView([0, 0], this.geographic ? 2 : 4);
    this.leaflet.createPane("floor").style.zIndex = 300;
    this.leaflet.createPane("heat").style.zIndex = 350;
    this.leaflet.attributionControl.setPrefix("Leaflet");
    L.control.scale({ imperial: false }).addTo(this.leaflet);
    if (this.geographic && view.tiles) {
      L.tileLayer(view.tiles, { ...zooms, maxNativeZoom: 19, attribution: plain(view.credit).innerHTML }).addTo(this.leaflet);
    } else {
      new Squares({ ...zooms, tileSize: 64 }).addTo(this.leaflet);
    }
    this.drawn = new Map();
    this.follows = true;
    this.leaflet.on("click", (event) => onTap(this.geographic ? event.latlng.wrap() : event.latlng));
    this.leaflet.on("dragstart zoomstart", () => {
      if (!this.isFitting) { this.follows = false; onMoved(); }
    });
  }

  show(view, [weakest, strongest]) {
    const { floor, source, next, here, vehicle } = view;
    this.draw("floor", floor, () => [L.imageOverlay(`api/floor?${floor.version}`, floor.corners, { className: "floor", pane: "floor" })]);
    const density = vehicle?.belief ?? source?.heat;
    this.draw("heat", density, () => [heat(density)]);
    this.draw("trail", view.trail, () => view.trail.map(([first, second, rss]) => L.circleMarker(
      [first, second], { radius: 4, stroke: false, fillOpacity: 0.9, fillColor: colour((rss - weakest) / (strongest - weakest)) })));
    this.draw("receivers", view.receivers, () => view.receivers.map(
      ({ at, label }) => dot(at, INK, 6).bindTooltip(plain(label), { permanent: true, direction: "top", offset: [0, -6] })));
    this.draw("tracks", view.tracks && [view.tracks, view.chosen?.emitter], () => view.tracks.flatMap((track) => {
      const color = track.emitter === view.chosen?.emitter ? SOURCE : GO;
      return [L.polyline(track.tail, { color, weight: 2, opacity: 0.5 }), circle(track.at, track.radius95_m, color),
        dot(track.at, color, 7).bindTooltip(plain(track.emitter))];
    }));
    this.draw("marks", [source?.at, source?.radius95_m, next, here, vehicle?.route, view.trail?.length], () => {
      const marks = source ? [circle(source.at, source.radius95_m, SOURCE), dot(source.at, SOURCE, 6)] : [];
      if (vehicle) marks.push(L.polyline(vehicle.route, { color: GO, weight: 3 }));
      else if (next) marks.push(L.polyline([here, next.at], { color: GO, weight: 3, dashArray: "2 8" }), L.circleMarker(next.at, { radius: 9, color: GO, weight: 3, fill: false }));
      if (here) marks.push(dot(here, GO, 9));
      return marks;
    });
    if (this.follows) this.fit(view);
  }

  draw(name, data, layers) {
    const key = JSON.stringify(data ?? null), last = this.drawn.get(name);
    if (last?.key === key) return;
    this.drawn.set(name, { key, group: L.layerGroup(data ? layers() : []).addTo(this.leaflet) });
    last?.group.remove();
  }

  // Moves only when it must, since a map that creeps cannot be tapped.
  fit(view, always = false) {
    const points = view.floor?.corners ?? [
      ...(view.trail ?? []).map((point) => point.slice(0, 2)),
      ...[...view.receivers ?? [], ...view.tracks ?? []].map((each) => each.at),
      view.here, view.source?.at, view.next?.at,
    ].filter(Boolean);
    if (!points.length || (this.hasFitted && view.position_from === "tap" && !always)) return;
    const bounds = L.latLngBounds(points), wanted = bounds.pad(view.floor ? 0.03 : 0.25);
    const zoom = Math.min(this.leaflet.getBoundsZoom(wanted), this.geographic ? 20 : view.floor ? 10 : 6);
    if (always || !this.hasFitted || !this.leaflet.getBounds().contains(bounds.pad(view.floor ? 0 : 0.05)) || zoom > this.leaflet.getZoom() + 0.75) {
      this.isFitting = true;
      this.leaflet.setView(wanted.getCenter(), zoom, { animate: false });
      this.isFitting = false;
    }
    this.hasFitted = true;
  }
}
