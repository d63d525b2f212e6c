// What the run found, in a sentence and a few figures.

const passesLimit = summary.max_violation_pu > run.tolerance;
const tones = { optimal: "good", converged: passesLimit ? "fair" : "good", feasible: "fair" };
const holdsLimits = summary.status === "optimal" || summary.status === "feasible";
const hasBaseline = summary.baseline?.scenarios > 0;
// Where the objective is near zero, as when PV meets the load, the gap is a share of the cost of the losses.
const gapIsOfLosses = Number.isFinite(summary.gap) && summary.loss_cost > Math.abs(summary.objective);

function finding() {
  const everywhere = hasScenarios ? " in every scenario" : "";
  const among = (status) =>
    (hasScenarios ? `In ${fixed(summary.status_counts[status])} of ${counted(summary.scenarios, "scenario")}, ` : "");
  const controls = run.job === "replay" ? "the stored schedule" : "the feeder's own controls";
  const sentence = {
    optimal: `the dispatch holds every limit${everywhere}, ` +
      (gapIsOfLosses
        ? `and it is proved that no other saves more than ${percent(run.gap)} of the cost of the losses.`
        : `and its cost is proved to be within ${percent(run.gap)} of the least possible.`),
    feasible: `the dispatch holds every limit${everywhere}. ` + (Number.isFinite(summary.gap)
      ? `${among("feasible") || "But "}the proved gap is above the target of ${percent(run.gap)}.`
      : "There is no proof of how far it is from the best."),
    infeasible: `${among("infeasible")}no dispatch can hold the limits: that is proved. ` +
      "The least-violating one found is shown.",
    undecided: `${among("undecided")}no dispatch within the limits was found, nor a proof that there is none. ` +
      (summary.worst ? "The least-violating one found is shown." : "A power flow diverged."),
    converged: `every power flow converged under ${controls}, ` +
      (passesLimit ? "but a limit is passed." : "and every limit holds."),
    diverged: `${among("diverged")}a power flow diverged under ${controls}.`,
  }[summary.status];
  const common = isSolve && run.has_common_schedule ? " All scenarios share one schedule." : "";
  return sentence[0].toUpperCase() + sentence.slice(1) + common;
}

function tile(label, value, remark, tone) {
  const parts = [element("dt", {}, label), element("dd", {}, value), element("dd", {}, remark)];
  return element("div", tone ? { className: tone } : {}, parts);
}

function savingTile() {
  const label = "Saving against the local controls";
  if (!hasBaseline) {
    return tile(label, "–", "No scenario has a power flow both ways");
  }
  const own = summary.baseline;
  const saving = own.objective - summary.compared.objective;
  const caveats = [
    passesLimit && "this dispatch passes a limit",
    own.max_violation_pu > run.tolerance && `they pass a limit by ${perUnit(own.max_violation_pu)} pu`,
  ];
  // The baseline's power flows are solved less finely, so a smaller share than this says nothing.
  const share = Math.abs(saving) > 1e-6 * Math.abs(own.objective) ? saving / Math.abs(own.objective) : 0;
  const change = share === 0 ? "The same as" : `${amount(Math.abs(saving))} ${saving < 0 ? "above" : "below"}`;
  const remark = [`${change} their cost of ${amount(own.objective)}`, ...caveats].filter(Boolean).join("; ");
  return tile(label, percent(share), remark, share > 0 && holdsLimits && "good");
}

function tiles() {
  const mean = hasScenarios ? ", mean" : "";
  const { validation } = summary;
  const lossShare = summary.load_kwh > 0 ? `${percent(summary.losses_kwh / summary.load_kwh)} of the load` : "";
  const voltages = [summary.vmin_pu, summary.vmax_pu].filter(Number.isFinite).map((voltage) => fixed(voltage, 3));
  const limits = run.limits ? `Limits ${run.limits.join(" to ")}` : "";
  const bound =
    Number.isFinite(summary.lower_bound) ? `Proved lower bound ${fixed(summary.lower_bound, 3)}` : "No proved bound";
  return [
    isSolve && savingTile(),
    isSolve && tile(`Objective${mean}`, fixed(summary.objective, 3), bound),
    isSolve && tile("Proved gap", percent(summary.gap),
      `${gapIsOfLosses ? "Of the cost of the losses; target" : "Target"} ${percent(run.gap)}`),
    validation && tile("Chance of a violation", percent(validation.chance),
      `${fixed(validation.violations)} of ${counted(validation.trials, "trial")}; ${percent(validation.low)} to ` +
      `${percent(validation.high)} at ${percent(validation.confidence)} confidence`,
      validation.violations > 0 ? "bad" : "good"),
    tile("Voltage, pu", voltages.join(" to ") || "–", limits),
    !isSolve && tile(`Energy from the source${mean}, kWh`, amount(summary.source_kwh), ""),
    tile(`Losses${mean}, kWh`, amount(summary.losses_kwh), lossShare),
  ];
}

function trouble(title, lines, ...more) {
  const list = element("ul", {}, lines.map((text) => element("li", {}, text)));
  return element("div", { className: "trouble" }, element("h3", {}, title), ...more, lines.length > 0 && list);
}

function violation() {
  const { scenario, step, node, limit, conflict_count: count } = summary.worst;
  const where = [hasScenarios && `scenario ${scenario}`, hasHorizon && stepName(step)].filter(Boolean).join(", ");
  const conflicts = (summary.conflicts ?? []).map((one) => `${one.node}: the ${one.end} end of ${one.limit}`);
  const alone = count > 1
    ? "These limits conflict there: no change of the controls was found that eases one without worsening another."
    : count === 1 ? "No change of the controls was found that eases this limit further." : "";
  const lead = count > 0 && run.has_common_schedule
    ? "No common schedule was found that eases this without worsening another limit or scenario."
    : alone;
  const more = count > conflicts.length ? [`and ${fixed(count - conflicts.length)} more`] : [];
  return trouble(`Worst violation: ${fixed(summary.max_violation_pu, 5)} pu`, [...conflicts, ...more],
    element("p", {}, `At ${node} (${limit})${where && `, in ${where}`}. ${lead}`));
}

function showVerdict() {
  const section = byId("verdict");
  section.classList.add(tones[summary.status] ?? "bad");
  const counts = Object.entries(summary.status_counts).map(([status, count]) => `${fixed(count)} ${status}`);
  const leftOut = summary.scenarios - summary.scenarios_in_mean;
  const unlisted = run.warning_count - run.warnings.length;
  section.append(
    element("div", { className: "finding" },
      element("span", { className: "status" }, summary.status), element("p", {}, finding())),
    element("dl", { className: "tiles" }, tiles()),
    note(counts.length > 1 && `Scenarios: ${counts.join(", ")}.`,
      hasScenarios && leftOut > 0 &&
        `The means leave out ${counted(leftOut, "scenario")} in which a power flow diverged.`,
      summary.sweep && "The means cover all the weights of the sweep together.",
      run.shard && `This is shard ${run.shard}: ` +
        `its figures cover ${fixed(summary.scenarios)} of the study's ${counted(run.total_scenarios, "scenario")}.`),
    summary.worst ? violation() : "",
    run.warning_count > 0
      ? trouble("Warnings", [...run.warnings, ...(unlisted > 0 ? [`and ${fixed(unlisted)} more`] : [])])
      : "");
}
