// The page's plots, each of which fills its holder.
const AXIS = { stroke: "#a2afbf", grid: { stroke: "#26303c", width: 1 }, ticks: { show: false }, font: "12px system-ui, sans-serif", gap: 2 };
const SPACING_UV = 100;

function makePlot(holder, { x, y, series, padding = [10, 14, 0, 0] }) {
  const size = () => ({ width: holder.clientWidth, height: holder.clientHeight });
  const plot = new uPlot({
    ...size(), padding, cursor: { show: false }, legend: { show: false },
    scales: { x: { time: false, range: x.range }, y: { range: y.range } },
    axes: [{ ...AXIS, size: 26, ...x }, { ...AXIS, size: 48, ...y }],
    series: [{}, ...series],
  }, [[], ...series.map(() => [])], holder);
  const observer = new ResizeObserver(() => holder.clientWidth && plot.setSize(size()));
  observer.observe(holder);
  plot.hooks.destroy = [() => observer.disconnect()];
  return plot;
}

// Channels one above the other, all on one fixed scale. Without traces, the plot empties.
export function makeTraces(holder) {
  let [plot, drawnFor] = [null, ""];
  return (traces) => {
    if (!traces) return plot?.setData(plot.data.map(() => []));
    const { names, step, rows } = traces;
    if (JSON.stringify(names) !== drawnFor) {
      drawnFor = JSON.stringify(names);
      plot?.destroy();
      plot = makePlot(holder, {
        padding: [0, 14, 0, 0],
        x: { range: () => [-4, 0], splits: () => [-4, -3, -2, -1, 0], values: (_, ticks) => ticks.map((tick) => `${tick} s`) },
        y: { range: () => [(0.4 - names.length) * SPACING_UV, 0.6 * SPACING_UV], splits: () => names.map((_, row) => -row * SPACING_UV), values: () => names.map((name) => name.slice(-6)) },
        series: names.map(() => ({ stroke: "#d5dde8", width: 1, points: { show: false } })),
      });
    }
    const within = (value) => Math.max(-SPACING_UV, Math.min(SPACING_UV, value));
    const times = rows[0].map((_, index) => (index + 1 - rows[0].length) * step);
    return plot.setData([times, ...rows.map((values, row) => values.map((value) => within(value) - row * SPACING_UV))]);
  };
}

export function makeSpectrum(holder, colours) {
  const plot = makePlot(holder, {
    x: { range: () => [0, 65], splits: () => [10, 20, 30, 40, 50, 60], values: (_, ticks) => ticks.map((tick) => (tick === 60 ? "60 Hz" : tick)) },
    y: { range: (_, low, high) => [Math.min(-20, low ?? 0), Math.max(30, high ?? 0)], values: (_, ticks) => ticks.map((tick) => `${tick} dB`), size: 52 },
    series: colours.map((stroke) => ({ stroke, width: 1.5, points: { show: false } })),
  });
  return (spectrum) => {
    if (!spectrum) return plot.setData(plot.data.map(() => []));
    // Four seconds give a ragged spectrum, so it is averaged over the frames too.
    const eased = spectrum.decibels.map((row, line) => row.map((value, hz) => 0.15 * value + 0.85 * (plot.data[line + 1][hz] ?? value)));
    return plot.setData([eased[0].map((_, index) => index + 1), ...eased]);
  };
}

// One point for each day with a sitting, and a dashed level to compare with.
export function makeDays(holder, colour, top, unit) {
  let days = [];
  const label = (day) => new Date(`${day}T12:00`).toLocaleDateString(undefined, { day: "numeric", month: "short" });
  const plot = makePlot(holder, {
    x: {
      range: () => [-0.5, Math.max(days.length, 1) - 0.5],
      splits: () => days.map((_, index) => index).filter((index) => index % Math.ceil(days.length / 8) === 0),
      values: (_, ticks) => ticks.map((index) => label(days[index])),
    },
    y: { range: (_, low, high) => [0, top(high ?? 0)], values: (_, ticks) => ticks.map((tick) => `${tick}${unit}`), size: 52 },
    series: [{ stroke: colour, width: 2, spanGaps: true, points: { show: true, size: 10, fill: colour } },
      { stroke: "#a2afbf", dash: [6, 6], points: { show: false } }],
  });
  return (dates, values, level = null) => {
    days = dates;
    const places = [-1, ...dates.map((_, index) => index), dates.length + 1];
    plot.setData([places, [null, ...values, null], places.map(() => level)]);
  };
}
