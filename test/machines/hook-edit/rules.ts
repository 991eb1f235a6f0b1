import { isDeepStrictEqual as same } from 'node:util';
import { rule } from '../harness.js';

export const UNTIL = 1000;
export const OVERTIME = 21 * 24 * 3_600_000;

const CHECKS = ['copyWorkspace', 'recallTerms', 'tryInput', 'runCases', 'runTest', 'checkDiscover', 'rehearse'];

export function rules(input) {
  const done = new Map();
  const regions = [editRules(input, done), probationRules(input, done), rollbackRules()];
  return (step) => {
    if (step.event.done) done.set(step.event.done, step.event.output);
    for (const check of regions) check(step);
  };
}

function editRules(input, done) {
  const isAdopted = input.request?.change.kind === 'adopt';
  const mustGoBack = isAdopted && Boolean(input.request.change.protection);
  const isOnlyTrial = input.request?.change.kind === 'none';
  let testFailed = false;
  let scratch = false;
  let holding = false;
  let checking = false;
  /** Why the edit may not go on. */
  let fault;

  return ({ event, started, inputs, actions, snapshot }) => {
    const { context } = snapshot;
    if (event.done === 'takeTurn') holding = true;
    if (actions.includes('endTurn')) holding = false;
    if (started.includes('copyWorkspace')) scratch = checking = true;
    const drafted = done.get('draft') ?? done.get('putBack');
    const draft = drafted && { ...drafted.draft, ...done.get('recallTerms') };
    const timedOut = checking && event.type.startsWith('xstate.after');
    const hasUnpassedCases = Boolean(draft?.cases) && !done.has('runCases');
    if (timedOut || event.failed === 'runTest') {
      testFailed = true;
      rule('a test that fails is run without the edit too', started.includes('testWithoutEdit'));
    }
    const isCheck = timedOut || CHECKS.includes(event.failed);
    if (event.type === 'abort') fault = { cause: 'aborted', binds: true };
    else if (isCheck)
      fault = { cause: timedOut ? 'timed out' : 'a fault', binds: !draft.isAdvisory || hasUnpassedCases };
    else if (['askPermission', 'takeTurn', 'draft', 'install', 'adopt', 'propose', 'putBack'].includes(event.failed))
      fault = { cause: 'a fault', binds: true };
    if (started.includes('removeScratch')) scratch = checking = false;

    if (event.type === 'start') {
      const first = input.resume ? [] : [isAdopted ? 'takeTurn' : 'askPermission'];
      rule("another tool's change to a protected hook is put back at once", started.includes('putBack') === mustGoBack);
      if (!mustGoBack) rule('an edit begins by asking, unless it has been made already', same(started, first));
      rule('a probation goes on after a restart', !input.resume || snapshot.hasTag('probation'));
    }
    if (started.includes('draft')) rule('no code runs without permission', isAdopted || done.has('askPermission'));
    if (event.done === 'draft') {
      const isIdle = !drafted.changes && !input.validateOnly;
      rule('an edit that changes nothing does nothing', snapshot.matches('unchanged') === isIdle);
      rule(
        "a change by another of the agent's tools goes on probation too",
        started.includes('adopt') === (isAdopted && !isIdle),
      );
      rule('nothing is copied if there is nothing to try', !scratch || Boolean(drafted.hasTest || drafted.hasHooks));
    }
    if (event.done === 'putBack') rule('a change that was put back is kept as a proposal', started.includes('propose'));
    if (event.done === 'tryInput') {
      rule('the agent is shown what came of its input', context.tried === event.output);
      rule('trying a hook as it is runs nothing else', started.includes('removeScratch') === isOnlyTrial);
    }
    if (event.done === 'testWithoutEdit')
      rule('a refusal says if the test fails without the edit too', same(context.failingAnyway, ['t']));
    if (event.done === 'copyWorkspace')
      rule(
        'a hook does not lose its test by being broken, and a new hook names its own',
        started.includes('recallTerms') ===
          Boolean(draft.isBroken || (draft.creates && input.file.startsWith('hooks/'))),
      );
    for (const name of [...CHECKS, 'install', 'adopt', 'propose'].filter((each) => started.includes(each)))
      rule('what is checked is what is installed, on the same terms', same(inputs[name].draft, draft));

    const goesOn = started.includes('install') || (started.includes('propose') && !mustGoBack);
    if (goesOn) {
      const hasChecks = drafted.hasTest || drafted.hasHooks;
      const passed = ['runCases', 'runTest', 'checkDiscover', 'rehearse'].every((name) => done.has(name));
      rule('nothing is installed without permission', done.has('askPermission'));
      rule('nothing is installed without a pass', !hasChecks || passed || fault?.binds === false);
      rule('no edit gets past a case', !hasUnpassedCases);
      rule('validating alone installs nothing', !input.validateOnly);
      rule(
        'an edit waits for review under "propose", or if the hook is protected or asks for a grant, until the owner accepts it',
        started.includes('propose') ===
          Boolean(input.propose || ((draft.protection || draft.newGrants) && input.request?.change.kind !== 'accept')),
      );
      rule('edits of one file take turns', holding);
    }
    if (snapshot.matches('validated')) rule('an edit that passes goes on', input.validateOnly && !fault?.binds);
    if (snapshot.matches('refused')) {
      rule('only a failure or an abort refuses an edit', fault?.binds);
      rule('a refusal names its cause', context.refusal.includes(fault.cause));
      rule("a refusal has the test's output only if the test failed", context.testFailed === testFailed);
    }
    if (goesOn || snapshot.matches('validated')) {
      if (fault)
        rule('the agent is warned of a failure that does not stop its edit', context.refusal.includes(fault.cause));
      rule('the agent is told how its cases went', same(context.casesOutcome, done.get('runCases') ?? null));
      rule('the agent is shown what the rehearsal found', same(context.rehearsal, done.get('rehearse') ?? null));
    }
    if (event.done === 'removeScratch') {
      const output = event.output?.testOutput ?? done.get('runTest')?.testOutput ?? '';
      rule("the agent is shown the test's output", context.testOutput === output);
    }
    if (event.done === 'propose') rule('the agent is told which proposal waits', context.proposal === event.output);
    if (snapshot.status === 'done')
      rule('the output says how the edit ended', snapshot.output.outcome === snapshot.value);
    if (snapshot.status === 'done' || snapshot.hasTag('probation')) {
      rule('the scratch copy is always removed', !scratch);
      rule('the turn is always ended', !holding);
    }
  };
}

function probationRules(input, done) {
  const isHook = input.file.startsWith('hooks/');
  const strikes = { ...input.resume?.probation.strikes };
  const proven = new Set();
  let watching = false;
  let days = 0;
  let rollbacks = 0;

  return ({ event: given, started, inputs, actions, snapshot }) => {
    const event = given.type === 'hook.ran' ? meaningOf(given.run, isHook) : given;
    if (event.type === 'nothing')
      rule(
        "an abort, a tool's error, a missing grant or sandbox, and another hook's run count neither for nor against an edit",
        !actions.includes('saveProbation') && snapshot.hasTag('probation'),
      );
    const installed = done.get('install') ?? done.get('adopt');
    const found = done.get('rediscover');
    const awaited = (found ?? installed ?? input.resume?.probation)?.awaited ?? [];
    const isSettled = () => [...Object.keys(strikes), ...awaited].every((stage) => proven.has(stage));

    if (event.done === 'adopt' || event.done === 'commit' || event.failed === 'commit') {
      const { removes, before, candidate } = done.get('draft').draft;
      const isNewVersion = !removes && before !== candidate;
      rule(
        'a new version of a hook is discovered at once',
        started.includes('rediscover') === (isHook && isNewVersion),
      );
      if (!isNewVersion) rule('a removal, or new cases or grants alone, begin no probation', snapshot.matches('kept'));
      else if (!isHook)
        rule(
          'a prompt is on probation if a working hook reads it',
          snapshot.hasTag('probation') === awaited.length > 0,
        );
    }

    const isDiscovery = event.done === 'rediscover' && found !== undefined;
    const hangs = isDiscovery && found.hung === true;
    const isLate = event.type === 'stage.failed' && event.at >= UNTIL + (isSettled() ? 0 : OVERTIME);
    const stage = isDiscovery ? 'discover' : event.stage;
    const counts = stage !== undefined && !proven.has(stage) && !isLate && !(isDiscovery && found.lacksGrant);
    const failed = isDiscovery ? Boolean(found.failure) : event.type === 'stage.failed';
    if (counts && failed) strikes[stage] = (strikes[stage] ?? 0) + 1;
    else if (counts) proven.add(stage);
    const isThird = counts && failed && strikes[stage] === 3;

    rule(
      'the third failure in a row or a discover that hangs rolls back, and nothing else',
      started.includes('findWorkingVersion') === (isThird || hangs),
    );
    if (event.done === 'findWorkingVersion' || event.failed === 'findWorkingVersion')
      rule(
        'a rollback goes to the version that handles the failing input, and goes on if none does',
        started.includes('restore') && inputs.restore.strike.handledBy === event.output,
      );
    if (started.includes('findWorkingVersion')) {
      const { version, strike } = inputs.findWorkingVersion;
      rule(
        'a rollback goes back from the version that was installed',
        same(version, (installed ?? input.resume).version),
      );
      rule('a rollback says what failed', strike.stage === stage && strike.failure === 'why');
    }
    const isSaved = (counts || isDiscovery) && !isThird && !hangs;
    rule('each step of a probation is saved', actions.includes('saveProbation') === isSaved);
    if (isSaved)
      rule(
        'only a stage that has worked is proven, and only a failure that counts is held against it',
        snapshot.context.probation.proven.includes(stage) === proven.has(stage) &&
          (proven.has(stage) || snapshot.context.probation.strikes[stage] === strikes[stage]),
      );
    if (rollbacks > 0)
      rule('a rollback never starts another', !snapshot.hasTag('probation') && !started.includes('findWorkingVersion'));
    if (started.includes('findWorkingVersion')) rollbacks++;

    if (watching && event.type.startsWith('xstate.after')) days++;
    if (watching && !isThird && event.type !== 'file.replaced') {
      const isOver = isLate || days === 2 || (days === 1 && isSettled());
      rule(
        'probation lasts a day, and then for three weeks while a stage in use has not worked',
        snapshot.matches('kept') === isOver,
      );
    }
    watching = snapshot.hasTag('probation');
  };
}

/** The event that a sample run stands for. */
function meaningOf({ counts, forPrompt = counts, stage, at }, isHook) {
  const type = isHook ? counts : forPrompt;
  return type ? { type, at, stage: isHook ? stage : `${stage} of hooks/a` } : { type: 'nothing' };
}

function rollbackRules() {
  let failures = 0;
  let isRestored = false;

  return ({ event, started, inputs, emitted, delays, snapshot }) => {
    if (event.failed === 'restore') {
      failures++;
      rule(
        "the owner and the agent are told once that the file can't be restored, at the third try",
        inputs.tellOfFailedRestore?.strike.failedRestores.cause === (failures === 3 ? 'a fault' : undefined),
      );
    }
    const hasTold = [event.done, event.failed].includes('tellOfFailedRestore');
    if (hasTold) rule('no call goes on waiting for a rollback that has failed', emitted[0]?.type === 'rollback.failed');
    if (hasTold || (event.failed === 'restore' && failures !== 3))
      rule(
        'a restore that fails is tried again, after a pause that doubles from a second to ten minutes',
        delays[0] === Math.min(500 * 2 ** failures, 600_000),
      );
    if (event.done === 'restore') {
      isRestored = !event.output.isSuperseded;
      rule('a rollback is announced if the file is back, and only then', started.includes('tell') === isRestored);
      const { strike } = inputs.tell ?? {};
      if (isRestored) rule('the news of a rollback is up to date', !strike.failedRestores && strike.lostGrant);
    }
    if (snapshot.matches('superseded'))
      rule(
        'an edit is superseded only by a change of its file',
        event.type === 'file.replaced' || event.output?.isSuperseded,
      );
  };
}
