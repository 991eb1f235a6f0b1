import { rule } from '../harness.js';

export const CAP = 2;

export function rules(input) {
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
