// Shared by the dashboard and the report.

// A copy of a drawing in which each "var(--name)" is the present theme's colour.
function paintDrawing(drawing) {
  const style = getComputedStyle(document.documentElement);
  const paint = (node, isColour) => {
    if (Array.isArray(node)) return node.map((item) => paint(item, isColour));
    if (node && typeof node === "object") {
      const entries = Object.entries(node).map(([key, item]) => [key, paint(item, /color/.test(key))]);
      return Object.fromEntries(entries);
    }
    return isColour && typeof node === "string" ? style.getPropertyValue(node.slice(4, -1)).trim() : node;
  };
  const figure = paint(drawing, false);
  // On a phone a finger on a figure should scroll the page, until a tool is chosen.
  if (matchMedia("(pointer: coarse)").matches) figure.layout.dragmode = false;
  return figure;
}
