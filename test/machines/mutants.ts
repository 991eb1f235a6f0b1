/** `npm run test:mutants [chart] [part of a name]`: every mutant of every machine must break a rule. */

import { ruleWordings } from '../../scripts/charts/rules.js';
import { CHARTS, chartName } from '../../src/inspector/charts.js';
import { findBrokenRule, judged } from './harness.js';
import { mutantsOf } from './mutate.js';

const [onlyChart, part = ''] = process.argv.slice(2);
const charts = CHARTS.map((machine) => ({ chart: chartName(machine), machine }));
const chosen = charts.filter(({ chart }) => !onlyChart || chart === onlyChart);
const faults = chosen.length > 0 ? [] : [`The charts are: ${charts.map(({ chart }) => chart).join(', ')}.`];
const count = { caught: 0, equivalent: 0 };

for (const { chart, machine } of chosen) {
  const { options, equivalents } = await import(`./${chart}/walks.js`);
  const fault = (text) => faults.push(`${chart}: ${text}`);
  const mutants = mutantsOf(machine);

  judged.clear();
  const brokenAlready = await findBrokenRule(machine, {}, options);
  if (brokenAlready) {
    fault(`the machine itself breaks "${brokenAlready}"`);
    continue;
  }
  for (const wording of ruleWordings(chart)) if (!judged.has(wording)) fault(`no path tests the rule "${wording}"`);
  for (const name of Object.keys(equivalents))
    if (!mutants.some((mutant) => mutant.name === name)) fault(`"${name}" is listed, and is no mutant`);

  for (const { name, change } of mutants.filter(({ name }) => name.includes(part))) {
    const broken = await findBrokenRule(machine, change, options);
    const reason = equivalents[name];
    console.log(`${chart}: ${name}: ${broken ? `breaks "${broken}"` : reason ? `equivalent: ${reason}` : 'SURVIVES'}`);
    if (broken && reason) fault(`"${name}" is listed as equivalent, and breaks a rule`);
    else if (broken) count.caught++;
    else if (reason) count.equivalent++;
    else fault(`"${name}" breaks no rule`);
  }
}

console.log(`\n${count.caught} mutants broke a rule, and ${count.equivalent} can't change behaviour.`);
for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
