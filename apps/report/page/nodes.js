// The nodes' names, limits and voltages, as the map and the profile share them.

const nodeCount = network.node_bus.length;
const nodesOfBus = network.buses.map(() => []);
network.node_bus.forEach((bus, node) => nodesOfBus[bus].push(node));

const isBalanced = run.feeder_format === "matpower";
const phases = [...new Set(network.node_phase)].sort((a, b) => a - b);

function phaseName(phase) {
  return isBalanced ? "All phases" : phase >= 1 && phase <= 3 ? `Phase ${"ABC"[phase - 1]}` : `Conductor ${phase}`;
}

function nodeName(node) {
  const bus = network.buses[network.node_bus[node]];
  return isBalanced ? bus : `${bus}.${network.node_conductor[node]}`;
}

/** The scenario's voltages, or else the two ends of the envelope of all scenarios, or else nothing. */
function voltageSources() {
  return view.scenario.voltage ? [view.scenario.voltage] : results.envelope ?? [];
}

/** Each of those at the step on show, by node. */
function voltageLayers() {
  return voltageSources().map((source) => source.row(view.frame, nodeCount));
}

/** A limit on a bus without ground is not on the voltage to ground. */
function isInTermsOfLimits(node) {
  return network.grounded.values[network.node_bus[node]] || (network.has_line_voltages && view.scenario.voltage);
}

/** How far a voltage is past its limits, or 0 within the tolerance. */
function violationAt(node, voltage) {
  const slack = run.tolerance + voltageSources()[0].step / 2;
  const excess =
    Math.max((network.node_low[node] ?? -Infinity) - voltage, voltage - (network.node_high[node] ?? Infinity));
  return excess > slack && isInTermsOfLimits(node) ? excess : 0;
}

function describeNode(node) {
  const voltages = voltageLayers().map((layer) => layer[node]);
  const past = voltages.some((voltage) => violationAt(node, voltage) > 0) ? ", past its limit" : "";
  return `${nodeName(node)}${voltages.length ? `: ${voltages.map(perUnit).join(" to ")} pu` : ""}${past}`;
}

/** Those that are closed in the scenario on show, as [from, to]. */
function closedLinks() {
  const open = new Set(view.scenario.open_links);
  return network.link_from.map((from, k) => [from, network.link_to[k]]).filter((_, k) => !open.has(k));
}

/** What a reader must know of the voltages on show. */
function voltageCaveats() {
  if (!voltageSources().length) {
    return "The file has no node voltages: it was written with results.per_node = false.";
  }
  const ungrounded = network.grounded.values.filter((grounded) => !grounded).length;
  const lineToLine = network.has_line_voltages && view.scenario.voltage;
  return [
    !voltageLayers().some(hasValues) && "The power flow of this case diverged, so it has no voltages.",
    results.envelope && "The file has only each node's lowest and highest voltage over all scenarios; those are shown.",
    ungrounded > 0 && `On ${counted(ungrounded, "bus", "buses")} without ground, ` +
      (lineToLine ? "each voltage is to the next phase." : "voltages are to ground, but limits are line to line."),
  ].filter(Boolean).join(" ");
}
