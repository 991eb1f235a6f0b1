import { rule } from '../harness.js';

export const CAP = 2;

export const REPEATS = 2;

export const STAGE_EVENTS = ['message.entering', 'model.calling', 'permission.needed'];

export function rules(input) {
  const checks = [
    hookRules(input),
    endingRules(),
    waitingRules(),
    limitRules(input),
    gateRules(input),
    observerRules(input),
    hostWaitRules(),
    stageRules(),
  ];
  const checkRun = runRules(input);
  let before;
  return (step) => {
    const [was, is] = [before, step.snapshot].map((snapshot) => (name) => Boolean(snapshot && isIn(snapshot, name)));
    const moment = { ...step, was, is, became: (name) => is(name) && !was(name) };
    releaseRules(moment);
    checkRun(moment);
    before = step.snapshot;
    if (step.snapshot.status === 'active') for (const check of checks) check(moment);
  };
}

/** The host was asked about a silent turn, and has said that it is over. None of its events is left to wait for. */
const isOverByHost = ({ type, done, output }) =>
  type.includes('lastEventsWait') || (done === 'askHost' && !output.busy && !output.eventsMayFollow);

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
  let wish;

  return ({ event, started, inputs, actions, was, is }) => {
    const { type } = event;
    if (['host.aborted', 'abort', 'host.failed'].includes(type) && was('busy')) stopped = true;
    if (['host.busy', 'request', 'beat'].includes(type) && stopped) [stopped, answerOpen] = [false, false];
    if (type === 'response' && event.final && was('hearing')) [answerOpen, idleAsked] = [true, false];
    if (['user.spoke', 'request', 'compact'].includes(type)) answerOpen = false;
    if (type === 'response' && !event.final && was('hearing')) answerOpen = false;
    if (type === 'user.undid') undone = true;
    if (type === 'response' && event.final && was('hearing')) undone = false;
    if (type === 'user.spoke' || (type === 'beat' && started.includes('startTurn'))) hookTurns = 0;
    if (type === 'host.closing') closing = true;
    if (event.done === 'askIdle') wish = event.output;

    const isAnswered = is('answered') || is('concluding') || is('quiet');
    if (type === 'response' && was('hearing'))
      rule('only a response with no tool call is a final answer', isAnswered === event.final);
    if (type === 'host.idle' && was('answered'))
      rule("a final answer reaches idle, but not in a subagent's session", is('concluding') === !input.isSubagent);
    if (type === 'beat' && started.includes('startTurn'))
      rule('a beat sends its own prompt', inputs.startTurn.prompt === event.prompt);
    const continues = started.includes('startTurn') && type !== 'beat';
    if (continues) {
      rule('no continue after an abort or an error', !stopped);
      rule('no continue once the user has spoken, or a summary was made', answerOpen);
      rule('no continue once the user has undone their message', !undone);
      rule('a continue sends what a hook asked for', wish.wanted && inputs.startTurn.prompt.text === wish.text);
      answerOpen = false;
    }
    if (continues || actions.includes('deliver')) {
      rule('never past the cap', ++hookTurns <= CAP);
      rule('no continue while the host closes', !closing);
    }
    if (started.includes('askIdle')) {
      rule('one idle per answer', answerOpen && !idleAsked && !stopped);
      idleAsked = true;
    }
    const hasFailed = ['mutate', 'askIdle', 'askCompacting'].includes(event.done) && event.output.failed;
    const recovers = started.some((actor) => actor.startsWith('recover'));
    if (recovers) rule('no recover from an observational stage or from recover', hasFailed);
    if (hasFailed && !event.output.cancel) rule('a stage that failed is followed by recover', recovers);
  };
}

function gateRules(input) {
  const frozen = new Set(input.frozen);
  let hasBeatPrompt = input.hasBeatPrompt;
  let stopgap;
  let asked;
  let made;

  return ({ event, started, inputs, actions, emitted, snapshot, was, is }) => {
    const { type } = event;
    const { context } = snapshot;
    if (type === 'beat' && started.includes('startTurn')) hasBeatPrompt = event.hasPrompt;
    if (type === 'message' && was('open')) stopgap = undefined;
    if (event.done === 'recoverPrompt') stopgap = event.output.stopgap;
    if (event.done === 'freeze') frozen.add(event.output.agent);
    if (event.done === 'mutate') made = event.output;

    const waits = was('held') || (was('open') && ['message', 'request', 'compact', ...STAGE_EVENTS].includes(type));
    rule(
      'the host waits until the gate opens, and no longer',
      actions.includes('answerHost') === (waits && is('open')),
    );
    const opened = emitted.find(({ type }) => type === 'gate.opened');
    if (waits && is('open')) rule('the host gets all that the hooks have made', opened?.request === context.errand);
    rule("recover's prompt serves until the next message", (context.stopgap ?? undefined) === stopgap);
    if (type === 'request' && was('open')) {
      asked = event;
      const mutates = started.includes('mutate');
      if (event.leftAlone) rule('no hook shapes a request that is left alone', !mutates);
      else if (frozen.has(event.agent)) rule('the prompt is frozen once', !mutates);
      else if (hasBeatPrompt || stopgap) rule("a beat's or recover's prompt stands in for mutate_request", !mutates);
      else rule('a request with no prompt yet goes through mutate_request', inputs.mutate?.agent === event.agent);
      if (!event.leftAlone) rule('a cancel stops one request only', context.errand.cancel === null);
    }
    if (event.done === 'mutate') {
      rule('only a clean outcome is frozen', started.includes('freeze') === (!made.failed && !made.cancel));
      if (made.cancel) rule('a cancel reaches the host at once', is('open') && context.errand.cancel === made.cancel);
    }
    if (started.includes('freeze'))
      rule(
        "the hooks' text is frozen for the agent that asked",
        inputs.freeze.prompt === made.prompt && inputs.freeze.agent === asked.agent,
      );
  };
}

/** What hooks answer to before_turn and on_permission reaches exactly the request or the prompt that it is for. */
function stageRules() {
  /** The last answer of before_turn, and whether a request has been made with it. */
  let answer;
  let isUsed = true;

  return ({ event, started, inputs, emitted, snapshot, was, is, became }) => {
    const { type } = event;
    const opened = emitted.find(({ type }) => type === 'gate.opened');
    const isSkipped = isUsed && answer?.skip;
    const hasEnded = ['host.failed', 'host.idle'].includes(type) || isOverByHost(event);
    if (hasEnded && became('resting'))
      rule(
        'a turn counts as stopped, not as failed, exactly if a hook skipped it',
        is('skipped') === Boolean(isSkipped),
      );
    if (became('skipped')) {
      const { context } = snapshot;
      rule(
        "a skipped turn has the hook's reason for its answer",
        context.answer === answer.skip && !context.flaw && !context.error,
      );
      answer = undefined;
    }
    if (type === 'host.retrying' && !isSkipped) isUsed = false;
    if (!was('open')) {
      if (event.done === 'beforeMessage') [answer, isUsed] = [event.output, false];
      if (event.done === 'beforeRequest') answer = event.output;
      if (/^before/.test(event.done ?? ''))
        rule('the host gets what before_turn has answered', opened?.changes === event.output);
      if (event.failed === 'beforeRequest')
        rule(
          'a request whose before_turn failed has nothing of an earlier one',
          Object.keys(opened.changes).length === 0,
        );
      if (opened && was('askingPermission'))
        rule(
          'only an answer of on_permission keeps the person from being asked',
          opened.request.permission === event.output?.permission,
        );
      return;
    }
    if (type === 'message') [answer, isUsed] = [undefined, true];
    if (type === 'message.entering') rule('before_turn runs for each message', inputs.beforeTurn?.turn === 0);
    if (type === 'permission.needed')
      rule('on_permission is told what is asked for', inputs.askPermission?.patterns === event.patterns);
    if (type !== 'model.calling') return;
    rule(
      'before_turn runs once for each request, however often that is tried',
      started.includes('beforeTurn') === isUsed,
    );
    if (isUsed) answer = undefined;
    else rule('a request gets what before_turn has answered for it', opened.changes.system === answer?.system);
    isUsed = true;
  };
}

function observerRules(input) {
  /** What hooks are yet to be shown: a response, a tool's result, or the reason for an ending. */
  const due = [];
  let turn;

  return ({ event, started, inputs, was, is, became }) => {
    const { type } = event;
    const fresh = { responses: 0, input: 0 };
    if (['observe', 'tellEnding'].includes(event.done ?? event.failed)) due.shift();
    if (was('askingIdle') && !is('askingIdle')) turn = undefined;
    if (became('busy') || became('starting') || type === 'request') turn ??= fresh;
    if (turn && type === 'response') turn.responses++;
    if (turn && type === 'billed') turn.input += event.input;
    if (type === 'response' || type === 'tool.finished') due.push({ observation: event.observation });
    if (turn && was('busy') && is('resting')) {
      const reason = is('failed') ? 'error' : is('quiet') || is('skipped') ? 'stop' : 'cancel';
      if (!input.isSubagent && !(is('unanswered') && turn.responses === 0)) due.push({ reason, turn });
      turn = undefined;
    }

    const [next] = due;
    const isTallied = (tally, told) => tally.responses === told.responses && tally.input === told.input;
    if (started.includes('observe'))
      rule(
        'hooks observe in order',
        next && !next.reason && (!next.observation || inputs.observe.observation === next.observation),
      );
    if (started.includes('tellEnding')) {
      const { ending } = inputs.tellEnding;
      rule(
        'before_stop is told once how a turn ended that idle did not see',
        next?.reason && ending?.reason === next.reason && isTallied(ending.tally, next.turn),
      );
    }
    rule('nothing is left unobserved', is('caughtUp') === (due.length === 0));
    if (started.includes('askIdle')) {
      rule('idle comes after the last observation', due.length === 0);
      rule("idle is told the turn's own use", isTallied(inputs.askIdle.tally, turn));
    }
    if (is('settling')) rule('idle waits for nothing else', due.length > 0);
  };
}

function releaseRules({ event, snapshot, was, is }) {
  if (event.type === 'host.deleted') return;
  const isReleased = snapshot.status === 'done';
  const { backlog, closing } = snapshot.context;
  if (event.type.includes('quietSpell'))
    rule('a quiet session is let go, unless hooks are at work for it', isReleased === (was('open') && was('caughtUp')));
  else if (isReleased)
    rule('a session is let go early only when the host closes, and then drains first', closing && backlog === 0);
  if (closing)
    rule('a closing host is not kept waiting by a session at rest', !(is('resting') && is('open') && is('caughtUp')));
  if (event.type === 'host.closing' && was('resting')) rule('a session hears that the host closes', closing);
}

/** What the session tells a run, which waits for exactly that. */
function runRules(input) {
  let run = input.run ?? (input.forBeat ? 'heartbeat' : undefined);
  let waiting;
  let sent = false;

  return ({ event, actions, emitted, snapshot, was, is, became }) => {
    const { type } = event;
    const delivers = actions.includes('deliver');
    if (type === 'beat')
      rule(
        'a session in a turn refuses a run, and says so',
        emitted.some(({ type }) => type === 'turn.refused') === was('busy'),
      );
    if (type === 'beat' && !was('busy')) [run, sent] = [event.run ?? 'heartbeat', false];
    if (type === 'permission.asked')
      rule(
        "a job's permission prompt is refused at once, and no other is",
        actions.includes('refusePermission') === (run === 'job:a'),
      );
    if (type === 'delegated') run = event.run;
    if (type === 'user.spoke') [run, sent] = [undefined, false];
    if (delivers && (was('resting') || was('concluding'))) run = event.forBeat ? 'heartbeat' : undefined;
    if (delivers) sent = true;
    if (actions.includes('reportRefusal') || (type === 'response' && was('hearing'))) sent = false;

    for (const told of emitted) {
      if (told.type === 'turn.began') waiting = told.run;
      if (told.type !== 'turn.ended') continue;
      rule('a run hears once of the end of each turn whose start it heard of', told.run === waiting);
      waiting = undefined;
      const how = ['halted', 'aborted', 'failed', 'unanswered'].find(is) ?? (is('resting') ? 'answered' : 'closed');
      if (told.ending.how === 'takenOver')
        rule('a run loses its turn only to a person or to another run', told.run !== run);
      else rule('a run is told how the turn really ended', snapshot.status === 'done' || told.ending.how === how);
    }
    if (snapshot.status === 'done') return rule('no run waits for a session that is gone', waiting === undefined);
    rule('a turn belongs to its run until a person speaks', snapshot.context.run === run);
    if (is('busy')) rule('a run knows of each turn that belongs to it', waiting === run);
    else if (waiting) rule("a run waits for a session at rest only if a hook's send is on its way", sent);
    if (delivers && run) rule("a run waits for the turn that a hook's send starts", waiting !== undefined);
    if (became('retrying') && run)
      rule(
        "a run hears of the provider's wait",
        emitted.some(({ wait }) => wait === event.wait),
      );
  };
}

/** opencode holds a request, or its own exit, until the chart has answered. */
function hostWaitRules() {
  let awaitsIdle = false;
  let isDecided = false;

  return ({ event, started, emitted, was, is }) => {
    const { type } = event;
    const decision = emitted.find(({ type }) => type === 'payment.decided');
    if (type === 'paying')
      rule('a request goes ahead at once, unless its turn is being halted', is('halting') || decision?.isAllowed);
    if (was('halting') && !is('halting'))
      rule('the request of a halted turn is not made', decision?.isAllowed === false);

    if (type === 'idle.awaited') awaitsIdle = true;
    if (started.includes('startTurn')) isDecided = true;
    const isReleased = emitted.some(({ type }) => type === 'idle.decided');
    if (awaitsIdle && is('concluding'))
      rule('an exiting host waits until hooks have decided on a continue', !isReleased);
    if (isReleased) [awaitsIdle, isDecided] = [false, false];
    if (is('resting') || (isDecided && event.done === 'startTurn') || type === 'idle.overdue')
      rule('an exiting host waits no longer than that', !awaitsIdle || is('concluding'));
    if (is('answered')) rule('a final answer reaches idle at once if the host is waiting for that', !awaitsIdle);
    if (type === 'response' && event.final && was('hearing') && !awaitsIdle && !isReleased)
      rule('otherwise idle waits until the host has come to rest', is('answered'));
  };
}

/** How a turn ended is what the run judges. */
function endingRules() {
  let error;
  let last;
  let hasContent = false;
  let sent = false;

  return ({ event, actions, delays, snapshot, was, is, became }) => {
    const { type } = event;
    if (type === 'request' && was('resting'))
      rule('a request that may have outlasted its turn is checked within seconds', delays.includes(2000));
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
    const hostRests = type === 'host.idle' || isOverByHost(event);
    if (hostRests && was('hearing') && !is('skipped')) {
      if (error)
        rule(
          'a turn that ends after an error has failed, with that error',
          is('failed') && snapshot.context.error === error,
        );
      else if (!last?.final) rule('a turn that ends with no final answer is not taken for answered', is('unanswered'));
    }
    if (event.done === 'askHost' && event.output.eventsMayFollow)
      rule("a turn's last events are still heard after the host has said that it is over", is('hearing'));
    else if (event.done === 'askHost' || isOverByHost(event))
      rule('a silent turn ends when the host says that it is over', is('busy') === Boolean(event.output?.busy));
    if (type === 'host.failed' && became('failed'))
      rule('a failed turn keeps its error', snapshot.context.error === event.error);

    if (type === 'user.spoke' || (type === 'beat' && became('busy')) || became('skipped')) sent = false;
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

    if (is('waiting') && !is('retrying')) rule('a session waits only while a prompt is open', open.size > 0);
    if (type === 'host.retrying' && was('responding'))
      rule('a session that waits for the provider is not busy', is('waiting'));
    if (type === 'person.replied' && was('waiting') && !was('retrying') && open.size > 0)
      rule('it waits until the last prompt is answered', is('waiting') && !actions.includes('markBusy'));
    if (type === 'person.asked' && was('following')) rule('an open prompt is waiting for a person', is('waiting'));
    rule(
      'a session holds beats back while it works, and not while it waits for a person',
      marked === (is('busy') && !is('waiting')),
    );
  };
}

function limitRules(input) {
  let forBeat = Boolean(input.forBeat || input.run);
  let told;
  let steps = [];
  let turns = [];
  let wish = {};
  let isAbandoned = false;
  let hookTurns = input.continues;
  const endsAlike = (list) => list.length >= REPEATS && new Set(list.slice(-REPEATS)).size === 1;

  return ({ event, started, inputs, actions, snapshot, was, is, became }) => {
    const { type } = event;
    const beats = type === 'beat' && became('busy');
    if (became('busy')) [steps, told] = [[], undefined];
    if (beats || type === 'user.spoke') [forBeat, steps, turns, told, hookTurns] = [beats, [], [], undefined, 0];
    if (type === 'delegated') forBeat = true;
    if (type === 'abort' && was('starting')) isAbandoned = true;
    if (beats || type === 'user.spoke') isAbandoned = false;
    if (type === 'halt' && forBeat && was('busy')) told = event.halt;
    if (type === 'response' && was('hearing')) steps.push(JSON.stringify(event.observation?.parts ?? []));
    if (type === 'host.erred' && was('hearing')) steps.push('error');
    if (became('concluding')) turns.push(steps.splice(0).join());
    if (event.done === 'askIdle') wish = event.output;

    if (type === 'paying' && !was('halting')) {
      const inCircles = was('busy') && steps.length < 2 * REPEATS && endsAlike(steps);
      if (!forBeat) rule("a person's turn is never halted", !is('halting') || told);
      else if (event.isSummary && !(was('busy') && steps.length > 0))
        rule('a summary between turns goes ahead', !is('halting'));
      else if (told && was('busy'))
        rule('a turn that was told to halt makes no further request', inputs.abortTurn?.halt === told);
      else if (event.spent)
        rule('no request follows from a beat once the budget is spent', inputs.abortTurn?.halt?.reason === event.spent);
      else if (event.isResumed)
        rule(
          "a run's turn that opencode resumes after a restart is stopped",
          inputs.abortTurn?.halt?.cause === 'restart',
        );
      else if (isAbandoned)
        rule(
          'a turn that opencode begins after its run has given up is stopped',
          inputs.abortTurn?.halt?.cause === 'timeout',
        );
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
      if (was('resting') || was('concluding')) [forBeat, isAbandoned] = [Boolean(event.forBeat), false];
    }
    if (continues || actions.includes('deliver')) hookTurns++;
    rule('forBeat says whether a turn belongs to a run', Boolean(snapshot.context.forBeat) === forBeat);
  };
}
