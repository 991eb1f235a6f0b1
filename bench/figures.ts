function quantile(values, share) {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (sorted.length - 1) * share;
  return sorted[Math.floor(at)] + (at % 1) * (sorted[Math.ceil(at)] - sorted[Math.floor(at)]);
}

export const median = (values) => quantile(values, 0.5);

/** The median, and the middle half of the values in brackets. */
export function spread(values, unit, digits = 2) {
  const [low, middle, high] = [0.25, 0.5, 0.75].map((share) => quantile(values, share).toFixed(digits));
  return `${middle} ${unit} (${low} to ${high})`;
}

/** Round by round, what `these` took more than `those`. */
export const added = (these, those) => these.map(({ wait }, round) => wait - those[round].wait);

/** Prints a row of the report. `met` is left out where there is no target. */
export function report(what, figure, target, met) {
  console.log(`| ${what} | ${figure} | ${target ?? ''} | ${{ true: 'met', false: 'MISSED' }[met] ?? ''} |`);
}
