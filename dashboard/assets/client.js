// The callbacks of app.py that run in the browser.
(() => {
  const client = (window.dash_clientside = window.dash_clientside || {});
  const AXES = ["xaxis", "yaxis"];
  const POLL_TIMEOUT_MS = 15000;
  const LOST = "The connection to groundhum is lost. This is what it last sent; trying again.";

  // Where the browser's storage is switched off, things are remembered until the next reload.
  const [THEMES, ZOOMS] = ["localStorage", "sessionStorage"];
  const held = new Map();
  const recall = (area, key) => {
    try {
      return JSON.parse(held.get(key) ?? window[area].getItem(`groundhum ${key}`));
    } catch {
      return null;
    }
  };
  const remember = (area, key, value) => {
    held.set(key, JSON.stringify(value));
    try {
      window[area].setItem(`groundhum ${key}`, held.get(key));
    } catch {}
  };
  const triggers = () => client.callback_context.triggered.map((trigger) => trigger.prop_id);

  // Controls write to the URL, and the URL alone decides what the server shows.
  let selections = 0;
  async function select(_path, _search, values, links, before) {
    const arrived = !before || triggers().some((id) => id.startsWith("url."));
    const controls = client.callback_context.inputs_list[2];
    // A half-chosen time may have no data, and its empty page would replace the open calendar.
    const own = ++selections;
    while (own === selections && document.querySelector(".mantine-DateTimePicker-timeWrapper")) {
      await new Promise((resume) => setTimeout(resume, 100));
    }
    if (own !== selections) throw client.PreventUpdate;
    const query = new URLSearchParams(location.search);
    if (!arrived) {
      controls.forEach(({ id }, index) => {
        let value = values[index] || "";
        if (id.default === "") value = value.replace(" ", "T");
        if (value === id.default) query.delete(id.control);
        else query.set(id.control, value);
      });
    }
    const text = query.toString().replaceAll("%3A", ":");
    if (!arrived && text === before.query) throw client.PreventUpdate;
    const search = text ? `?${text}` : "";
    document.body.classList.add("loading");
    history.replaceState(history.state, "", location.pathname + search);
    return [
      { path: location.pathname, query: text, visit: (before?.visit ?? 0) + arrived },
      links.map(({ link }) => link + search),
      links.map(({ link }) => (link === location.pathname ? "current" : "")),
      `/report.html${search}`,
    ];
  }

  function settled(busy) {
    if (!busy) document.body.classList.remove("loading");
  }

  // The server answers before a slow estimate is done, and is then asked again at once.
  let waits = 0;
  function waited(shown) {
    if (shown?.waited) setTimeout(() => client.set_props("revision", { data: `wait ${++waits}` }));
  }

  function showState({ tone, label, age, banner }) {
    const state = document.getElementById("state");
    state.className = `chip ${tone}`;
    state.textContent = label;
    document.getElementById("age").textContent = age;
    document.getElementById("banner").textContent = banner;
    document.body.classList.toggle("lost", banner === LOST);
  }

  let asking = false;
  let latest = null;
  let outages = 0;

  // The answer is used at the next tick if it comes late, so a slow link still makes progress.
  async function poll(_ticks, revision, busy) {
    if (!asking && !document.hidden) {
      asking = true;
      try {
        const response = await fetch(`${location.origin}/_pulse`, {
          signal: AbortSignal.timeout(POLL_TIMEOUT_MS),
        });
        latest = await response.json();
        showState(latest);
      } catch {
        outages += latest !== null;
        latest = null;
        showState({ tone: "bad", label: "Connection lost", age: "", banner: LOST });
      }
      asking = false;
    }
    if (!latest || busy) return client.no_update;
    const samples = location.pathname === "/array" ? latest.samples : "";
    const now = `${latest.revision} ${samples} ${outages}`;
    return now === revision ? client.no_update : now;
  }

  function applyTheme() {
    const preferred = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    return (document.documentElement.dataset.theme = recall(THEMES, "theme") ?? preferred);
  }

  function theme(clicks) {
    if (clicks) remember(THEMES, "theme", applyTheme() === "dark" ? "light" : "dark");
    return [applyTheme(), applyTheme()];
  }

  // A zoom is kept for the browser's tab, so that it outlasts new data, other pages and a reload.
  const zoomKey = (id, drawing) => `zoom ${id.key} ${drawing.layout.uirevision}`;
  const drawn = new Map();
  const watched = new WeakSet();
  let drawings = 0;

  // Dash keeps only a plot's last event, and a resize may follow a zoom before that is read.
  function watch({ target }) {
    const plot = target.closest?.(".js-plotly-plot");
    if (!plot?.on || watched.has(plot)) return;
    watched.add(plot);
    plot.on("plotly_relayout", (event) => zoomed(event, JSON.parse(plot.closest("[id]").id)));
  }

  function zoomed(relayout, id) {
    if (!Object.keys(relayout).some((name) => /^[xy]axis\.(auto)?range/.test(name))) return;
    const drawing = drawn.get(id.key);
    const zoom = recall(ZOOMS, zoomKey(id, drawing)) ?? {};
    for (const axis of AXES) {
      const range = [0, 1].map((end) => relayout[`${axis}.range[${end}]`] ?? zoom[axis]?.[end]);
      if (relayout[`${axis}.autorange`]) delete zoom[axis];
      else if (!range.includes(undefined)) zoom[axis] = range;
    }
    remember(ZOOMS, zoomKey(id, drawing), zoom);
    // Drawn again, since Plotly's own reset makes room for the points that are not valid.
    client.set_props(id, { figure: draw(drawing, null, id) });
  }

  function draw(drawing, _scheme, id) {
    drawn.set(id.key, drawing);
    const zoom = recall(ZOOMS, zoomKey(id, drawing)) ?? {};
    const figure = paintDrawing(drawing);
    for (const name of AXES.filter((axis) => axis in figure.layout)) {
      const axis = figure.layout[name];
      axis.uirevision = ++drawings;
      if (zoom[name]) Object.assign(axis, { range: zoom[name], autorange: false });
      if (zoom[name] && axis.type === "log") delete axis.tickvals;
    }
    return figure;
  }

  applyTheme();
  for (const type of ["pointerdown", "focusin"]) document.addEventListener(type, watch, true);
  client.groundhum = { select, settled, waited, poll, theme, draw };
})();
