// The last seconds of the two hand-area channels, one above the other.
export function makeTraces(holder) {
  const axis = { stroke: "#a2afbf", grid: { stroke: "#26303c", width: 1 }, ticks: { show: false } };
  const plots = [0, 1].map((row) => new uPlot({
    width: holder.clientWidth,
    height: row ? 128 : 98,
    padding: [8, 16, 6, 0],
    cursor: { show: false },
    legend: { show: false },
    scales: { x: { time: false, range: [-4, 0] }, y: { range: (_, low, high) => symmetric(low, high) } },
    axes: [{ ...axis, size: row ? 30 : 0, space: 90, values: (_, ticks) => ticks.map((t) => (row ? `${t} s` : "")) },
      { ...axis, size: 46, space: 22, label: " ", labelSize: 18 }],
    series: [{}, { stroke: "#d5dde8", width: 1.2 }],
  }, [[], []], holder));
  new ResizeObserver(() => plots.forEach((plot) => plot.setSize({ width: holder.clientWidth, height: plot.height }))).observe(holder);
  return ({ names, step, traces }) => plots.forEach((plot, row) => {
    plot.axes[1].label = names[row];
    plot.setData([traces[row].map((_, index) => (index + 1 - traces[row].length) * step), traces[row]]);
  });
}

// The scale moves in doublings, so that it stays still.
function symmetric(low, high) {
  const reach = 25 * 2 ** Math.max(0, Math.ceil(Math.log2(Math.max(-low, high, 1) / 25)));
  return [-reach, reach];
}
