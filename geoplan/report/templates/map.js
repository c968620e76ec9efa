// Fills Folium's empty layers with features. Their attributes only ever become text nodes.
function finishMap(map, groups) {
  const layers = JSON.parse(document.getElementById("features").textContent);
  layers.forEach((layer, n) => fill(groups[n], layer));

  // Layers keep their order however they are switched.
  map.on("overlayadd", () => groups.forEach((g) => map.hasLayer(g) && g.bringToFront()));
  map.on("baselayerchange", (event) => {
    for (const legend of document.querySelectorAll("[data-raster]")) {
      legend.hidden = legend.dataset.raster !== event.name;
    }
  });

  // The switches sit beside the map, where they double as the key to its symbols.
  const switches = map.getContainer().querySelector(".leaflet-control-layers");
  document.getElementById("switches").append(switches);
  for (const label of switches.querySelectorAll(".leaflet-control-layers-overlays label")) {
    const layer = layers.find((found) => found.name === label.textContent.trim());
    label.querySelector("input").after(symbol(layer));
  }
}

function fill(group, layer) {
  for (const shape of layer.shapes ?? []) {
    L.geoJSON(shape, { style: layer.style, interactive: false }).addTo(group);
  }
  (layer.points ?? []).forEach((point, n) => {
    L.circleMarker(point, layer.style)
      .bindPopup(() => attributes(layer.columns, layer.rows[n]), { maxWidth: 380, maxHeight: 320 })
      .addTo(group);
  });
}

function attributes(columns, values) {
  const table = document.createElement("table");
  columns.forEach((column, n) => {
    if (values[n] === "") return;
    const row = table.insertRow();
    row.insertCell().textContent = column;
    row.insertCell().textContent = values[n];
  });
  return table;
}

function symbol(layer) {
  const swatch = document.createElement("i");
  swatch.className = layer.points ? "dot" : "patch";
  swatch.style.background = layer.style.fillColor;
  swatch.style.borderColor = layer.style.color;
  if (layer.points) swatch.style.scale = Math.min(1, (layer.style.radius + 1) / 6);
  return swatch;
}
