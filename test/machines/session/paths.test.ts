import { expect, test } from 'vitest';
import { sessionMachine } from '../../../src/machines/index.js';
import { checkPaths, isInternal, rule } from '../harness.js';

const CAP = 2;
const fresh = { id: 's', isSubagent: false, frozen: [], hasBeatPrompt: false, continues: 0 };
const hooked = [{ failed: false }, { failed: true }];

function rules(input) {
  // What has happened, by the events alone.
  let answerOpen = false;
  let idleAsked = false;
  let stopped = false;
  let closing = false;
  let hookTurns = input.continues;
  let unobserved = 0;
  const frozen = new Set(input.frozen);

  return ({ event, started, actions }) => {
    const { type } = event;
    if (['host.aborted', 'host.failed'].includes(type)) stopped = true;
    if (['host.busy', 'request', 'beat'].includes(type) && stopped) [stopped, answerOpen] = [false, false];
    if (type === 'response' && event.final && !stopped) [answerOpen, idleAsked] = [true, false];
    if (['user.spoke', 'request', 'compact'].includes(type)) answerOpen = false;
    if (type === 'user.spoke' || (type === 'beat' && started.includes('startTurn'))) hookTurns = 0;
    if (type === 'host.closing') closing = true;
    if (type === 'response' || type === 'tool.finished') unobserved++;
    if (event.done === 'observe' || event.failed === 'observe') unobserved--;
    if (event.done === 'freeze') frozen.add(event.output.agent);

    const continues = started.includes('startTurn') && type !== 'beat';
    if (continues) {
      rule('no continue after an abort or an error', !stopped);
      rule('no continue once the user has spoken, or a summary was made', answerOpen);
      answerOpen = false;
    }
    if (continues || actions.includes('deliver')) {
      rule('never past the cap', ++hookTurns <= CAP);
      rule('no continue while the host closes', !closing);
    }
    if (started.includes('askIdle')) {
      rule('one idle per answer', answerOpen && !idleAsked && !stopped);
      rule('idle comes after the last observation', unobserved === 0);
      rule("no idle in a subagent's session", !input.isSubagent);
      idleAsked = true;
    }
    if (started.some((actor) => actor.startsWith('recover'))) {
      const stage = ['mutate', 'askIdle', 'askCompacting'].includes(event.done);
      rule('no recover from an observational stage or from recover', stage && event.output.failed);
    }
    if (started.includes('mutate')) rule('the prompt is frozen once', !frozen.has(event.agent));
    if (started.includes('freeze'))
      rule('only a clean outcome is frozen', event.done === 'mutate' && !event.output.failed);
  };
}

const isGateEvent = ({ type }) => ['message', 'compact'].includes(type);
// Bounded, so that a chart that has lost its cap fails the rule and is not explored without end.
const key = ({ backlog, continues, closing, frozen, hasStopgap }) => [
  backlog,
  Math.min(continues, CAP + 1),
  closing,
  frozen.length,
  hasStopgap,
];
const observes = ({ type }) => type === 'response' || type === 'tool.finished';

const options = {
  walks: [
    {
      input: { ...fresh, frozen: ['a'] },
      key,
      allows: (event, { backlog }) => !isGateEvent(event) && !(observes(event) && backlog > 0),
    },
    {
      input: { ...fresh, frozen: ['a'], isSubagent: true },
      key,
      allows: (event, { backlog }) => !isGateEvent(event) && event.type !== 'send' && !(observes(event) && backlog > 0),
    },
    {
      input: fresh,
      key: ({ frozen, hasStopgap, backlog }) => [frozen.length, hasStopgap, backlog],
      allows: (event, { backlog }) =>
        !['send', 'beat', 'host.closing', 'tool.finished'].includes(event.type) && !(observes(event) && backlog > 0),
    },
  ],
  samples: {
    request: [{ agent: 'a' }],
    response: [{ final: true }, { final: false }],
    beat: [{ hasPrompt: false }],
    send: [{ cap: CAP }],
    mutate: hooked,
    askCompacting: hooked,
    freeze: [{ agent: 'a' }],
    askIdle: hooked.flatMap((outcome) => [true, false].map((wanted) => ({ ...outcome, wanted, cap: CAP }))),
    askHost: [{ busy: true }, { busy: false }],
  },
  rules,
  isRest: (snapshot) => snapshot.status === 'done',
  leadsToRest: isInternal,
};

test('paths take every transition of the session chart, and keep its rules', async () => {
  expect(await checkPaths(sessionMachine, options)).toBeGreaterThan(50);
});

test.each([
  ['underCap', true, 'never past the cap'],
  ['allObserved', true, 'idle comes after the last observation'],
  ['hostIsClosing', false, 'no continue while the host closes'],
])('the harness notices when %s is always %s', async (guard, value, message) => {
  const broken = sessionMachine.provide({ guards: { [guard]: () => value } });
  await expect(checkPaths(broken, options)).rejects.toThrow(message);
});
