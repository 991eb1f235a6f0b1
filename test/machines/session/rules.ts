import { rule } from '../harness.js';

export const CAP = 2;

export const REPEATS = 2;

export function rules(input) {
  const checks = [hookRules(input), endingRules(), waitingRules(), limitRules(input)];
  let before;
  return (step) => {
    const [was, is] = [before, step.snapshot].map((snapshot) => (name) => Boolean(snapshot && isIn(snapshot, name)));
    const moment = { ...step, was, is, became: (name) => is(name) && !was(name) };
    before = step.snapshot;
    if (step.snapshot.status === 'active') for (const check of checks) check(moment);
  };
}

/** By tag or by a state's key. The turn is `hearing` while it follows the model's responses. */
function isIn(snapshot, name) {
  if (name === 'hearing') return isIn(snapshot, 'responding') || isIn(snapshot, 'answered');
  return snapshot.hasTag(name) || snapshot._nodes.some(({ key }) => key === name);
}

function hookRules(input) {
  // What has happened, by the events alone.
  let answerOpen = false;
  let idleAsked = false;
  let stopped = false;
  let closing = false;
  let undone = false;
  let hookTurns = input.continues;
  let unobserved = 0;
  const frozen = new Set(input.frozen);

  return ({ event, started, actions, was }) => {
    const { type } = event;
    if (['host.aborted', 'host.failed'].includes(type) && was('busy')) stopped = true;
    if (['host.busy', 'request', 'beat'].includes(type) && stopped) [stopped, answerOpen] = [false, false];
    if (type === 'response' && event.final && was('hearing')) [answerOpen, idleAsked] = [true, false];
    if (['user.spoke', 'request', 'compact'].includes(type)) answerOpen = false;
    if (type === 'response' && !event.final && was('hearing')) answerOpen = false;
    if (type === 'user.undid') undone = true;
    if (type === 'response' && event.final && was('hearing')) undone = false;
    if (type === 'user.spoke' || (type === 'beat' && started.includes('startTurn'))) hookTurns = 0;
    if (type === 'host.closing') closing = true;
    if (type === 'response' || type === 'tool.finished') unobserved++;
    if (event.done === 'observe' || event.failed === 'observe') unobserved--;
    if (event.done === 'freeze') frozen.add(event.output.agent);

    const continues = started.includes('startTurn') && type !== 'beat';
    if (continues) {
      rule('no continue after an abort or an error', !stopped);
      rule('no continue once the user has spoken, or a summary was made', answerOpen);
      rule('no continue once the user has undone their message', !undone);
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

/** How a turn ended is what the heartbeat records. */
function endingRules() {
  let error;
  let last;
  let hasContent = false;
  let sent = false;

  return ({ event, actions, snapshot, was, is, became }) => {
    const { type } = event;
    if (became('busy')) [error, last, hasContent] = [undefined, undefined, false];
    if (type === 'response' && was('hearing')) {
      [error, last, sent] = [undefined, event, false];
      hasContent ||= Boolean(event.observation);
      const flaw = event.cutOff ? 'cut off' : hasContent ? null : 'empty';
      // After an answer that was cut off, something has been said.
      hasContent ||= event.cutOff;
      rule('an answer that is empty or cut off is known as such', snapshot.context.flaw === flaw);
    }
    if (type === 'host.erred' && was('hearing')) {
      rule('an error that the host may get over does not end the turn', is('busy'));
      error = event.error;
    }
    const hostRests = type === 'host.idle' || (event.done === 'askHost' && !event.output.busy);
    if (hostRests && was('hearing')) {
      if (error)
        rule(
          'a turn that ends after an error has failed, with that error',
          is('failed') && snapshot.context.error === error,
        );
      else if (!last?.final) rule('a turn that ends with no final answer is not taken for answered', is('unanswered'));
    }
    if (event.done === 'askHost')
      rule('a silent turn ends when the host says that it is over', is('busy') === event.output.busy);
    if (type === 'host.failed' && became('failed'))
      rule('a failed turn keeps its error', snapshot.context.error === event.error);

    if (type === 'user.spoke' || (type === 'beat' && became('busy'))) sent = false;
    const isRefused =
      type === 'send.refused' || (sent && (became('failed') || (type === 'host.erred' && was('resting'))));
    rule('a send that the host refuses is reported, once', actions.includes('reportRefusal') === isRefused);
    if (type === 'send.refused') rule('a refused send leaves the session as it was', is('busy') === was('busy'));
    sent = actions.includes('deliver') || (sent && !isRefused);
  };
}

function waitingRules() {
  const open = new Set();
  let marked = false;

  return ({ event, actions, was, is, became }) => {
    const { type } = event;
    if (became('busy') || (was('responding') && type === 'request')) open.clear();
    if (type === 'response' && was('hearing')) open.clear();
    if (type === 'person.asked' && was('responding')) open.add(event.question);
    if (type === 'person.replied' && was('responding')) open.delete(event.question);
    for (const action of actions) if (action.startsWith('mark')) marked = action === 'markBusy';

    if (is('waiting')) rule('a session waits only while a prompt is open', open.size > 0);
    if (type === 'person.asked' && was('following')) rule('an open prompt is waiting for a person', is('waiting'));
    rule(
      'a session holds beats back while it works, and not while it waits for a person',
      marked === (is('busy') && !is('waiting')),
    );
  };
}

function limitRules(input) {
  let forBeat = Boolean(input.forBeat);
  let told;
  let steps = [];
  let turns = [];
  let wish = {};
  let hookTurns = input.continues;
  const endsAlike = (list) => list.length >= REPEATS && new Set(list.slice(-REPEATS)).size === 1;

  return ({ event, started, inputs, actions, snapshot, was, is, became }) => {
    const { type } = event;
    const beats = type === 'beat' && became('busy');
    if (became('busy')) [steps, told] = [[], undefined];
    if (beats || type === 'user.spoke') [forBeat, steps, turns, told, hookTurns] = [beats, [], [], undefined, 0];
    if (type === 'delegated') forBeat = true;
    if (type === 'halt' && forBeat && was('busy')) told = event.halt;
    if (type === 'response' && was('hearing')) steps.push(JSON.stringify(event.observation?.parts ?? []));
    if (type === 'host.erred' && was('hearing')) steps.push('error');
    if (became('concluding')) turns.push(steps.splice(0).join());
    if (event.done === 'askIdle') wish = event.output;

    if (type === 'paying' && !was('halting')) {
      const inCircles = was('busy') && steps.length < 2 * REPEATS && endsAlike(steps);
      if (!forBeat) rule("a person's turn is never halted", !is('halting') || told);
      else if (told && was('busy'))
        rule('a turn that was told to halt makes no further request', inputs.abortTurn?.halt === told);
      else if (event.spent)
        rule('no request follows from a beat once the budget is spent', inputs.abortTurn?.halt?.reason === event.spent);
      else if (inCircles)
        rule('a beat that repeats a call and its result is halted', inputs.abortTurn?.halt?.cause === 'repeats');
      else if (!was('busy') || steps.length < 2 * REPEATS) rule('a beat within its limits goes on', !is('halting'));
    }
    if (was('halting') && !is('halting') && type !== 'host.closing')
      rule('a turn that was halted ends as halted', is('halted'));

    const continues = started.includes('startTurn') && type !== 'beat';
    const decides = (event.done === 'askIdle' && !wish.failed) || [event.done, event.failed].includes('recoverIdle');
    if (continues) rule('no continue after idle_max_repeats turns that were all the same', !endsAlike(turns));
    if (continues)
      rule('no continue follows from a beat that is over its budget or its time', !told && !(forBeat && wish.spent));
    if (decides && wish.wanted && !snapshot.context.closing) {
      if (forBeat && wish.spent && !told)
        rule('a beat that the budget ends says so', snapshot.context.halt?.reason === wish.spent);
      else if (!told && endsAlike(turns))
        rule('a stop at idle_max_repeats is reported', actions.includes('reportRepeats'));
      else if (!told && hookTurns < CAP) rule('a continue within all limits is sent', continues);
    }
    if (actions.includes('deliver')) {
      rule('no send follows from a beat once the budget is spent', !(event.forBeat && event.spent));
      if (was('resting')) forBeat = Boolean(event.forBeat);
    }
    if (continues || actions.includes('deliver')) hookTurns++;
    rule('a turn follows from a beat until a person speaks', Boolean(snapshot.context.forBeat) === forBeat);
  };
}
