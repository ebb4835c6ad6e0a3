const { figures, arrays } = JSON.parse(document.getElementById("figures").textContent);
const charts = document.querySelectorAll(".chart");
const config = { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "resetScale2d", "toImage"]] };

charts.forEach((chart, position) => {
  const { data, layout } = figures[position];
  for (const trace of data) {
    for (const axis of ["x", "y"]) trace[axis] = arrays[trace[axis].shared] ?? trace[axis];
  }
  Plotly.newPlot(chart, data, layout, config);
});

// Plotly follows the window's width, but not the paper's.
const PAPER_WIDTH = 680;
const resize = (width) => charts.forEach((chart) => Plotly.relayout(chart, { width: width(chart) }));
addEventListener("beforeprint", () => resize((chart) => PAPER_WIDTH * (chart.closest(".half") ? 0.49 : 1)));
addEventListener("afterprint", () => resize(() => null));
