// Draws the cells on one canvas, at the step that the slider shows. timeline.py packs the data.
async function addTimeline(map) {
  const data = JSON.parse(document.getElementById("timeline").textContent);
  const { cells, labels } = data;
  const states = await inflate(data.states);
  const bar = document.querySelector(".clock");
  const [play, slider, time, note] = bar.children;
  const canvas = L.DomUtil.create("canvas", "leaflet-zoom-hide", map.createPane("cells"));
  const popup = L.popup({ className: "cells", maxWidth: 480, maxHeight: 280 });
  let view = 0, timer = null, shapes = [], radius = 0, picked = [];

  function stateOf(cell) {
    const bits = states.getUint16(2 * (cell * labels.length + slider.valueAsNumber), true);
    return { on: bits & 1, overloaded: bits & 2, load: bits >> 2 };
  }

  function classOf(cell) {
    if (view === 1) return cells.sleepClass[cell];
    const { on, overloaded, load } = stateOf(cell);
    if (!on) return 0;
    return overloaded ? data.colours[0].length - 1 : 1 + data.loadEdges.filter((e) => load >= e).length;
  }

  function place() {
    const size = map.getSize(), ratio = window.devicePixelRatio;
    L.DomUtil.setPosition(canvas, map.containerPointToLayerPoint([0, 0]));
    Object.assign(canvas, { width: size.x * ratio, height: size.y * ratio });
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    canvas.getContext("2d").scale(ratio, ratio);
    const frame = L.bounds([-30, -30], size.add([30, 30]));
    shapes = cells.id
      .map((_, cell) => ({ cell, at: map.latLngToContainerPoint([cells.lat[cell], cells.lon[cell]]) }))
      .filter(({ at }) => frame.contains(at));
    // The more cells are in sight, the smaller each is drawn.
    radius = Math.max(5, Math.min(24, 0.3 * Math.sqrt((size.x * size.y) / (shapes.length + 1))));
    draw();
  }

  function draw() {
    const pen = canvas.getContext("2d");
    pen.clearRect(0, 0, map.getSize().x, map.getSize().y);
    pen.lineWidth = radius < 9 ? 0.5 : 0.8;
    pen.strokeStyle = "#39424f";
    // Where cells crowd, dots go on top of wedges, and the busy on top of the sleeping.
    const isDot = ({ cell }) => cells.azimuth[cell] < 0;
    const painted = shapes.map((shape) => ({ ...shape, shade: classOf(shape.cell) }));
    for (const { cell, at, shade } of painted.sort((a, b) => isDot(a) - isDot(b) || a.shade - b.shade)) {
      const edge = (ring) => radius * Math.sqrt(ring / cells.rings[cell]);
      trace(pen, at, edge(cells.ring[cell] - 1), edge(cells.ring[cell]), cells.azimuth[cell]);
      pen.fillStyle = data.colours[view][shade];
      pen.fill();
      pen.stroke();
    }
    time.textContent = slider.ariaValueText = labels[slider.value];
    note.textContent = data.notes[slider.value];
    if (popup.isOpen()) popup.setContent(describe());
  }

  function describe() {
    const table = document.createElement("table");
    const rows = picked.map((cell) => {
      const { on, overloaded, load } = stateOf(cell);
      const now = on ? `${overloaded ? "overloaded" : "load"} ${load}%` : "asleep";
      return [cells.id[cell], now, cells.hours[cell], cells.switches[cell]];
    });
    for (const texts of [["Cell", labels[slider.value], "Hours asleep", "Switches"], ...rows]) {
      const row = table.insertRow();
      for (const text of texts) row.insertCell().textContent = text;
    }
    return table;
  }

  function pick({ containerPoint }) {
    const away = ({ at }) => at.distanceTo(containerPoint);
    const [nearest] = shapes.filter((shape) => away(shape) <= radius).sort((a, b) => away(a) - away(b));
    if (!nearest) return;
    picked = shapes.filter(({ at }) => at.equals(nearest.at)).map(({ cell }) => cell);
    popup.setLatLng(map.containerPointToLatLng(nearest.at)).setContent(describe()).openOn(map);
  }

  function setPlaying(playing) {
    clearInterval(timer);
    const advance = () => {
      slider.value = (slider.valueAsNumber + 1) % labels.length;
      draw();
    };
    timer = playing ? setInterval(advance, labels.length > 48 ? 150 : 450) : null;
    play.textContent = playing ? "Pause" : "Play";
  }

  play.onclick = () => setPlaying(!timer);
  slider.oninput = () => {
    setPlaying(false);
    draw();
  };
  document.querySelectorAll("[name=view]").forEach((choice, n) => {
    choice.onchange = () => {
      view = n;
      document.querySelectorAll("[data-view]").forEach((legend, m) => (legend.hidden = m !== n));
      play.disabled = slider.disabled = view === 1;
      setPlaying(false);
      draw();
    };
  });
  map.on("moveend resize", place).on("click", pick);
  place();
}

// A wedge that points along the azimuth, north being up, or a dot if there is none.
function trace(pen, { x, y }, inner, outer, azimuth) {
  const [scale, halfWidth] = azimuth < 0 ? [0.42, Math.PI] : [1, 0.65];
  const heading = ((azimuth - 90) * Math.PI) / 180;
  pen.beginPath();
  pen.arc(x, y, scale * outer, heading - halfWidth, heading + halfWidth);
  if (azimuth >= 0 || inner) pen.arc(x, y, scale * inner, heading + halfWidth, heading - halfWidth, true);
  pen.closePath();
}

async function inflate(base64) {
  const packed = new Blob([Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0))]);
  const stream = packed.stream().pipeThrough(new DecompressionStream("deflate"));
  return new DataView(await new Response(stream).arrayBuffer());
}
