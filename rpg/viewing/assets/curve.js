// The learning curve: NashConv against the run's length, on log axes.

const CHART = { height: 190, left: 48, right: 14, top: 8, bottom: 38 };

// A log scale has no place for 0, so a NashConv of 0 is drawn at the bottom.
function logScale(values, from, to) {
  const logs = values.filter((value) => value > 0).map(Math.log10);
  const [lowest, highest] = logs.length ? [Math.min(...logs), Math.max(...logs)] : [0, 0];
  const margin = Math.max(0.03 * (highest - lowest), (0.7 - (highest - lowest)) / 2);
  const [low, high] = [lowest - margin, highest + margin];
  const place = (value) => from + ((to - from) * (Math.max(Math.log10(value), low) - low)) / (high - low);
  const stride = Math.ceil((high - low) / 6);
  const ticks = range(Math.floor(low), Math.ceil(high) + 1)
    .filter((power) => power % stride === 0)
    .flatMap((power) => (high - low < 2 ? [1, 2, 5] : [1]).map((factor) => Number(`${factor}e${power}`)))
    .filter((tick) => Math.log10(tick) >= low && Math.log10(tick) <= high);
  return { place, ticks };
}

const tickLabel = (tick) =>
  tick < 0.001
    ? tick.toExponential(0).replace("-", "−")
    : tick.toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: 1 });

function chart(curves, width) {
  const { height, left, right, top, bottom } = CHART;
  const all = curves.flatMap(([, points]) => points);
  const x = logScale(all.map((point) => point[0]), left, width - right);
  const y = logScale(all.map((point) => point[1]), height - bottom, top);
  const lines = curves.map(([, points], i) => {
    const placed = points.map(([step, value]) => [x.place(step), y.place(value)]);
    const marks = placed.map(([cx, cy]) => svg("circle", { cx, cy, r: placed.length > 60 ? 1.5 : 2.5 }));
    return svg("g", { class: `series series-${i}` }, svg("polyline", { points: placed.join(" ") }), marks);
  });
  return svg(
    "svg",
    { width, height, role: "img", "aria-label": `NashConv against ${data.axis}, on log axes` },
    y.ticks.map((tick) => [
      svg("line", { x1: left, x2: width - right, y1: y.place(tick), y2: y.place(tick) }),
      svg("text", { x: left - 8, y: y.place(tick) + 4, "text-anchor": "end" }, tickLabel(tick)),
    ]),
    x.ticks.map((tick) => [
      svg("line", { x1: x.place(tick), x2: x.place(tick), y1: top, y2: height - bottom }),
      svg("text", { x: x.place(tick), y: height - bottom + 16, "text-anchor": "middle" }, tickLabel(tick)),
    ]),
    svg("text", { x: (left + width) / 2, y: height - 4, "text-anchor": "middle" }, `NashConv by ${data.axis}`),
    lines.reverse(), // the policy that the page shows comes first, and is drawn on top
  );
}

function showCurve() {
  const curves = Object.entries(data.curves ?? {})
    .map(([name, points]) => [name, points.filter(([step]) => step > 0)])
    .filter(([, points]) => points.length);
  if (!curves.length) return;
  find("#curve").hidden = false;
  find("#legend").append(...curves.map(([name], i) => html("span", { class: `key series-${i}` }, name)));
  const box = find("#chart");
  const draw = () => box.replaceChildren(chart(curves, box.clientWidth));
  draw();
  new ResizeObserver(draw).observe(box);
}
