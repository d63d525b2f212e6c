// How near the bound came to the objective, and how much work that took.

const kindsOfWork = [
  ["newton_steps", "Newton steps"],
  ["iterations", "ADMM iterations"],
  ["convex_rounds", "Rounds of convex iteration"],
].filter(([dataset]) => results.scenarios[0].series[dataset]);

function addProof(grid) {
  const { status, objective, lower_bound: bound, gap, estimate, series } = view.scenario;
  const sum = (values) => values.reduce((total, value) => total + value, 0);
  const work = results.steps.length === summary.steps ? kindsOfWork : [];
  addCard(grid, "The proof", table(null, [
    ["Status", run.status_names[status]],
    ["Objective, from the AC power flow", fixed(objective, 4)],
    ["Proved lower bound", fixed(bound, 4)],
    ["Relative gap", scientific(gap)],
    ["Target for the gap", scientific(run.gap)],
    ...(Number.isFinite(estimate) ? [["Benders estimate, which is no bound", fixed(estimate, 4)]] : []),
    ...work.map(([dataset, name]) => [hasHorizon ? `${name}, all steps` : name, fixed(sum(series[dataset].values))]),
  ]), note(Number.isFinite(bound) && sum(series.iterations.values) === 0 && "The bound was proved without ADMM."));
}

function addCourse(grid) {
  const { series } = view.scenario;
  if (hasValues(series.gap_share.values)) {
    const card = addCard(grid, "Gap by step");
    const y = axis("Part of the relative gap", { ticks: { callback: scientific } });
    addTimeChart(card, [line("Part of the gap", series.gap_share.values, blue)], y,
      { format: scientific, type: "bar" });
    card.append(note("Each step's objective less its part of the bound; together they make the scenario's gap."));
  }
  const used = kindsOfWork.filter(([dataset]) => series[dataset].values.some((count) => count > 0));
  if (used.length > 0) {
    const bars = used.map(([dataset, name], k) => line(name, series[dataset].values, palette[k]));
    const y = axis(used.length > 1 ? "Count" : used[0][1], { ticks: { precision: 0 } });
    addTimeChart(addCard(grid, "Work by step"), bars, y, { type: "bar" });
  }
}

function addSpreadOfWork(grid) {
  const gaps = results.histograms.log_gap;
  if (hasScenarios && gaps.counts.length > 0) {
    const card = addCard(grid, "Gaps of all scenarios");
    const format = (exponent) => scientific(10 ** exponent);
    addHistogram(card, gaps, "Relative gap",
      { format, ticks: { callback: format }, marks: [[Math.log10(run.gap), "target"]] });
    card.append(note(gaps.start <= -12 && "A gap below 1e−12 counts as that.",
      gaps.missing > 0 && `Without ${counted(gaps.missing, "scenario")} with no bound.`));
  }
  for (const [dataset, name] of kindsOfWork) {
    const bins = results.histograms[dataset];
    if (bins && (bins.counts.length > 1 || bins.start > 0)) {
      addHistogram(addCard(grid, `${name} of all cases`), bins, name, { of: "Cases", whole: true });
    }
  }
}

function showConvergence() {
  if (!isSolve) {
    return;
  }
  const grid = addGrid(startSection("convergence", "Convergence", scenarioRemark()), "narrow");
  addProof(grid);
  if (hasHorizon) {
    addCourse(grid);
  }
  if (hasHorizon || hasScenarios) {
    addSpreadOfWork(grid);
  }
}
