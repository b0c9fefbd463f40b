// Hands the user a file: the numbers, or the chart with the words that it needs away from the page.

import { ownFixed } from "./basis.js";
import { byId } from "./dom.js";
import { FRAME, GREY, plain } from "./scales.js";
import { setting } from "./wording.js";

const [WIDTH, PLOT_HEIGHT, LINE_HEIGHT, LINE_LETTERS] = [1000, 440, 17, 135];

export function saveFile(content, view, extension) {
  const stem = [view.cube.name, view.variable.name, ...(view.kind === "tornado" ? ["sensitivity"] : [])].join("-");
  const link = document.createElement("a");
  link.href = URL.createObjectURL(content);
  link.download = `${stem}.${extension}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** At one size, whatever the window's, and without the mark on the point. `format` is png or svg. */
export async function saveChart(view, { data, layout, notes }, format) {
  const fixed = ownFixed(view).map((each) => setting(each, each.value)).join(", ");
  const caption = [byId("held").textContent, fixed, ...notes].flatMap(wrapped);
  const margin = { t: 100, r: 24, b: 76 + LINE_HEIGHT * caption.length, l: 24 };
  const heading = `<b>${plain(byId("chart-title").textContent)}</b>`;
  const subtitle = `<span style="font-size:13px;color:${GREY}">${plain(view.cube.title)}</span>`;
  const under = { xref: "paper", yref: "paper", x: 0, y: 0, xanchor: "left", yanchor: "top", yshift: -64 };
  const small = { align: "left", showarrow: false, font: { size: 11, color: GREY } };
  const framed = {
    ...FRAME,
    ...layout,
    margin,
    font: { ...FRAME.font, family: "Helvetica, Arial, sans-serif" },
    title: { text: `${heading}<br>${subtitle}`, x: 0.024, y: 1, yanchor: "top", pad: { t: 30 } },
    shapes: (layout.shapes ?? []).filter((shape) => shape.name !== "point"),
    annotations: [
      ...(layout.annotations ?? []),
      { ...under, text: caption.map(plain).join("<br>"), ...small },
    ],
  };
  const size = { width: WIDTH, height: PLOT_HEIGHT + margin.t + margin.b, scale: format === "png" ? 2 : 1 };
  const figure = { data: data.filter((trace) => trace.name !== "point" || trace.meta), layout: framed };
  const image = await Plotly.toImage(figure, { format, ...size, imageDataOnly: true });
  const content = format === "png" ? Uint8Array.from(atob(image), (letter) => letter.charCodeAt(0)) : image;
  saveFile(new Blob([content], { type: format === "png" ? "image/png" : "image/svg+xml" }), view, format);
}

const wrapped = (text) => text.match(new RegExp(`\\S.{0,${LINE_LETTERS}}(?=\\s|$)|\\S+`, "g")) ?? [];
