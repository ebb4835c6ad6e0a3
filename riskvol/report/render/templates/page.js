const { figures, arrays } = JSON.parse(document.getElementById("figures").textContent);
const charts = [...document.querySelectorAll(".chart")];
const config = { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "resetScale2d", "toImage"]] };
const isShown = (chart) => !chart.closest("details:not([open])");

// A folded chart has no width yet, and many are never opened.
function drawShown() {
  charts.forEach((chart, position) => {
    if (!isShown(chart)) return;
    const drawn = chart.querySelector(".main-svg");
    if (drawn && drawn.clientWidth !== chart.clientWidth) Plotly.Plots.resize(chart);
    if (drawn) return;
    const { data, layout } = figures[position];
    for (const trace of data) {
      for (const axis of ["x", "y"]) trace[axis] = arrays[trace[axis].shared] ?? trace[axis];
    }
    Plotly.newPlot(chart, data, layout, config);
  });
}
drawShown();
document.addEventListener("toggle", drawShown, true);
document.getElementById("unfold")?.addEventListener("click", () => {
  document.querySelectorAll("details").forEach((fold) => (fold.open = true));
});

// Plotly follows the window's width, but not the paper's.
const PAPER_WIDTH = 680;
const resize = (width) => charts.filter(isShown).forEach((chart) => Plotly.relayout(chart, { width: width(chart) }));
addEventListener("beforeprint", () => resize((chart) => PAPER_WIDTH * (chart.closest(".half") ? 0.49 : 1)));
addEventListener("afterprint", () => resize(() => null));
