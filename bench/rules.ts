import { statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { READY_MADE } from '../src/cli/setup/ready-made.js';
import { ruleLimits } from '../src/ready/rules/limits.js';
import { RuleBook } from '../src/ready/rules/rule-book.js';
import { folderWith, git, HELLO, logOf, PACKAGE, PATH, read, writeFiles } from '../test/support/scratch.js';
import { added, median, report, spread } from './figures.js';
import { interleave, startRig, timeOf } from './rig.js';

const ROUNDS = 30;
/** Long enough for the end of a turn to be dealt with, and for new spares to start. */
const PAUSE = 1200;
const ENV = { PATH, OPENCODE_EVOLVE_PACKAGE: PACKAGE, OPENCODE_EVOLVE_RUNTIME: process.execPath };
const SETTINGS = {
  agents: ['evolve'],
  heartbeat_ms: 0,
  hook_grants: { rules: READY_MADE.find(({ name }) => name === 'rules').grant },
};

/** It runs two commands and adds a line to a file, so that every kind of rule has something to look at. */
const COMMAND = 'cd src && echo "let a = 1;" > new.ts && echo done';

/** A workspace with the hook, and so many rules for everywhere. One is a check, and the others deny in the three ways. */
function filesWith(count) {
  const kinds = [
    (index) => `no_command: tool${index} *\nstops: [tool${index} a]\npasses: [echo tool${index}]`,
    (index) => `no_edit: gen${index}/**/*.ts\nstops: [gen${index}/a.ts]\npasses: [src/a.ts]`,
    (index) => `no_text: \\bcall${index}\\(\nin: src/**\nstops: [call${index}(a)]\npasses: [recall${index}(a)]`,
  ];
  const rules = Array.from({ length: count }, (_, index) => [
    `rules/rule-${index}.md`,
    `---\n${index === 0 ? 'check: touch checked\nin: *.py' : kinds[index % 3](index)}\n---\nThis is rule ${index}.\n`,
  ]);
  return { 'hooks/rules': read(HELLO, 'hooks/rules'), ...Object.fromEntries(rules) };
}

/** What the hook `rules` adds to a request, to a tool call and to a turn that changes nothing. */
export async function rules(major) {
  const rigs = {
    bare: await startRig(major),
    few: await startRig(major, filesWith(20), SETTINGS),
    many: await startRig(major, filesWith(200), SETTINGS),
  };
  const shell = major === 1 ? 'bash' : 'shell';
  const [workspace, project] = [folderWith(filesWith(20)), withSources(folderWith({}))];
  const samplers = { S: () => timeOf(() => runCold(workspace, project, shell)) };
  for (const [name, rig] of Object.entries(rigs)) {
    withSources(rig.directory);
    rig.model.on('(shell)', { delay: 250, call: [shell, { command: COMMAND }] }, 'ok');
    const session = await rig.opencode.session();
    samplers[name] = () => rig.turn(session, '(shell)', PAUSE);
  }
  await samplers.many();
  fillRecord(rigs.many);
  const samples = await interleave(ROUNDS, samplers);

  const S = median(samples.S);
  const [few, many] = [rigs.few, rigs.many].map(waitsForHook);
  const inS = (times) => times.map((time) => time / S);
  const ratio = median(many) / median(few);
  report('R, one cold run of the hook `rules`, with 20 rules', spread(samples.S, 'ms', 0));
  report('a tool call, with 20 rules, prewarmed', spread(inS(few), 'R'), '0.5 R', median(few) / S <= 0.5);
  const figure = `${ratio.toFixed(2)} times: ${median(many)} ms against ${median(few)}`;
  report('the same with 200 rules, and a full record of calls', figure, '1.5 times', ratio <= 1.5);
  report('a whole turn with that call, with 20 rules', spread(inS(added(samples.few, samples.bare)), 'R'));
  await reportChecks(rigs.few, shell);
  await Promise.all(Object.values(rigs).map((rig) => rig.stop()));
  await reportBytes(major);
}

function withSources(project) {
  writeFiles(project, Object.fromEntries(Array.from({ length: 200 }, (_, index) => [`src/${index}.ts`, ''])));
  git(project, 'init', '-q');
  git(project, 'add', '.');
  return project;
}

async function runCold(cwd, directory, tool) {
  const input = JSON.stringify({ cwd, session: { id: 'ses_cold', directory }, tool, args: { command: COMMAND } });
  await execa(join(cwd, 'hooks/rules'), ['before_tool'], { cwd, input, env: ENV, extendEnv: false });
}

/** Repeats the one call on record until the older file is full, and the newer one nearly. */
function fillRecord({ root, directory }) {
  const { store, project } = new RuleBook(root, directory);
  const [older, newer] = [store.file('calls', project, 'older'), store.file('calls', project)];
  const line = read(newer.path);
  older.append(line.repeat(ruleLimits.pastFile / line.length));
  newer.append(line.repeat(ruleLimits.pastFile / line.length - 2 * ROUNDS));
}

/** How long each call of the rounds waited for the hook, by the plugin's debug log. */
function waitsForHook({ root }) {
  const runs = logOf(root).filter(({ hook, stage }) => hook === 'rules' && stage === 'before_tool');
  const failed = runs.slice(-ROUNDS).find(({ outcome, prewarmed }) => outcome !== 'ok' || !prewarmed);
  if (failed || runs.length < ROUNDS) throw new Error(`A run failed or was not prewarmed: ${JSON.stringify(failed)}`);
  return runs.slice(-ROUNDS).map(({ duration }) => duration);
}

/** The second turn shows that the check could have run in the first. */
async function reportChecks(rig, shell) {
  const session = await rig.opencode.session();
  const runsCheck = async (command) => {
    await rig.use(session, [shell, { command }]);
    await sleep(3 * PAUSE);
    return statSync(join(rig.directory, 'checked'), { throwIfNoEntry: false }) !== undefined;
  };
  const ran = await runsCheck('ls');
  if (!(await runsCheck('touch a.py'))) throw new Error('The check did not run after a change.');
  report('a turn that changed nothing', ran ? 'a check ran' : 'no check ran', 'no check runs', !ran);
}

async function reportBytes(major) {
  const { 'hooks/rules': launcher } = filesWith(0);
  const requests = [];
  for (const files of [{ 'hooks/.keep': '' }, { 'hooks/rules': launcher }]) {
    const rig = await startRig(major, files, SETTINGS);
    await (await rig.opencode.session()).say('Hello.');
    requests.push(rig.model.chats()[0]);
    await rig.stop();
  }
  const [without, withHook] = requests.map(({ headers }) => Number(headers['content-length']));
  const builtins = Object.keys(requests[1].tools).filter((name) => name.startsWith('evolve_'));
  const figure = `${withHook - without} bytes, and ${builtins.length} builtins`;
  report(
    "added to `build`'s request, with no rules",
    figure,
    '2,000 bytes',
    withHook - without <= 2000 && !builtins[0],
  );
}
