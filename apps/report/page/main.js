// The heading and the selector, and the order in which the page is built.

function showHeading() {
  const job = { solve: "Optimised dispatch", flow: "Power flow", replay: "Replay of a stored schedule" }[run.job];
  document.title = `${run.feeder_name}: ${summary.status} – Voltcone`;
  byId("title").textContent = run.feeder_name;
  byId("subtitle").textContent = [
    job,
    counted(network.all_nodes, "node"),
    `${counted(summary.scenarios, "scenario")} × ${counted(summary.steps, "step")} of ${amount(run.step_minutes)} min`,
  ].join(" · ");
}

function scenarioLabel({ number, status, topology, corner, sweep_weight: weight, reasons }) {
  const facts = [
    topology,
    corner >= 0 && `corner ${corner}`,
    Number.isFinite(weight) && `weight ${weight}`,
    status > 0 && run.status_names[status],
    ...reasons,
  ];
  return [number, [...new Set(facts)].filter(Boolean).join(", ")].filter((part) => part !== "").join(": ");
}

function scenarioSelector() {
  const scenarios = [...results.scenarios].sort((a, b) => a.number - b.number);
  const select = chooser("Scenario", scenarios.map(scenarioLabel), (index) => view.showScenario(scenarios[index]));
  view.on("scenario", () => (select.selectedIndex = scenarios.indexOf(view.scenario)));
  return element("label", {}, "Scenario", select);
}

function stepSelector() {
  const slider = element("input", { type: "range", min: 0, max: results.frames.length - 1 });
  const output = element("output");
  slider.oninput = () => view.showStep(results.frames[slider.valueAsNumber]);
  view.on("step", () => {
    slider.value = view.frame;
    output.textContent = `${view.step} (${clock(view.step)}), ${run.status_names[view.at("step_status")]}`;
  });
  return element("label", {}, "Step", slider, output);
}

/** Says what the page leaves out to stay small. */
function thinning() {
  const { scenarios, steps, frames } = results;
  const others = scenarios.some(({ reasons }) => reasons.length === 0) ? ", then the first" : "";
  const sentences = [
    scenarios.length < summary.scenarios &&
      `${fixed(scenarios.length)} of the ${fixed(summary.scenarios)} scenarios can be selected: ` +
        `those that stand out${others}.`,
    steps.length < summary.steps &&
      `Charts against time show ${fixed(steps.length)} of the ${fixed(summary.steps)} steps.`,
    frames.length < summary.steps &&
      `The map has ${fixed(frames.length)} steps: evenly spaced ones, and the run's extremes.`,
  ].filter(Boolean);
  return sentences.length ? note(...sentences, "The verdict, bands and distributions cover all.") : "";
}

/** The step that passes a limit farthest, or else that with the lowest voltage. */
function tellingStep() {
  const score = (step) =>
    (view.at("violation_pu", step) > run.tolerance ? -view.at("violation_pu", step) : view.at("vmin_pu", step));
  return results.frames[indexOfLeast(results.frames.length, (frame) => score(results.frames[frame]))];
}

function showPage() {
  showHeading();
  showVerdict();
  byId("selector").append(hasScenarios ? scenarioSelector() : "", hasHorizon ? stepSelector() : "", thinning());
  const grid = addGrid(byId("feeder"));
  new FeederMap(grid);
  if (results.envelope || results.scenarios.some(({ voltage }) => hasValues(voltage?.values))) {
    new VoltageProfile(grid);
  }
  [showDay, showSchedules, showConvergence].forEach((show) => view.on("scenario", show));
  view.frame = results.frames.indexOf(tellingStep());
  view.showScenario(view.scenario);
  showMonteCarlo();
  showTotals();
}

showPage();
