// The embedded results, and which scenario and step are on show.

/** Undoes pack() of packed.hpp, at most once and only when the values are asked for. */
class Packed {
  constructor(fields) {
    Object.assign(this, fields);
  }

  get values() {
    if (!this.unpacked) {
      const bytes = atob(this.codes);
      this.unpacked = new Float64Array(bytes.length / 2);
      for (let k = 0; k < this.unpacked.length; ++k) {
        const code = bytes.charCodeAt(2 * k) | (bytes.charCodeAt(2 * k + 1) << 8);
        this.unpacked[k] = code === 0xffff ? NaN : this.low + code * this.step;
      }
    }
    return this.unpacked;
  }

  row(index, width) {
    return this.values.subarray(index * width, (index + 1) * width);
  }
}

const results = JSON.parse(document.getElementById("results").textContent, (key, value) =>
  typeof value?.codes === "string" ? new Packed(value) : value);
const { run, summary, network } = results;
const isSolve = run.job === "solve";
const hasHorizon = summary.steps > 1;
const hasScenarios = summary.scenarios > 1;

const view = {
  scenario: results.scenarios[0],
  frame: 0, // An index in results.frames.
  listeners: { scenario: [], step: [] },

  get step() {
    return results.frames[this.frame];
  },

  /** A value of the scenario on show, by default at the step on show. */
  at(dataset, step = this.step) {
    return this.scenario.series[dataset]?.values[results.steps.indexOf(step)];
  },

  on(change, listener) {
    this.listeners[change].push(listener);
  },

  showScenario(scenario) {
    this.scenario = scenario;
    this.listeners.scenario.forEach((listener) => listener());
    this.showStep(this.step);
  },

  /** Takes the nearest step that has node voltages. */
  showStep(step) {
    this.frame = nearestIndex(results.frames, step);
    this.listeners.step.forEach((listener) => listener());
  },
};

function indexOfLeast(count, score) {
  let best = 0;
  let least = Infinity;
  for (let k = 0; k < count; ++k) {
    const value = score(k);
    if (value < least) {
      [best, least] = [k, value];
    }
  }
  return best;
}

function nearestIndex(values, target) {
  return indexOfLeast(values.length, (k) => Math.abs(values[k] - target));
}

/** The least and the greatest finite value; infinite, and in reverse, if there is none. */
function rangeOf(...lists) {
  let [low, high] = [Infinity, -Infinity];
  for (const list of lists) {
    for (const value of list) {
      if (Number.isFinite(value)) {
        low = Math.min(low, value);
        high = Math.max(high, value);
      }
    }
  }
  return [low, high];
}

function hasValues(values) {
  return values?.some(Number.isFinite) ?? false;
}
