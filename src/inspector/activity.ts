import { type AnyMachineSnapshot, type AnyStateNode, getStateNodes } from 'xstate';
import type { HeartbeatContext } from '../machines/heartbeat/setup.js';
import type { JobContext } from '../machines/job/setup.js';
import { hadRefusal } from '../machines/run/attempt.js';
import { stepOf } from './charts.js';
import type { Group } from './messages.js';
import { jobOutcome } from './outcomes.js';

/** What a snapshot means for the timeline. */
export interface Activity {
  kind: Group['kind'];
  /** Whether the turn, beat, job or edit is running. Where the state does not tell, it is not set, and nothing changes. */
  running?: boolean;
  step?: string;
  /** How it has ended, if it is not running. */
  result: Pick<Group, 'outcome' | 'cleanup' | 'tokens' | 'cost' | 'hadRefusal'>;
}

/** Reads a snapshot by its tags and steps, not by the names of states. Other charts than these below have no activity. */
export function activityOf(snapshot: AnyMachineSnapshot): Activity | undefined {
  const activity = ACTIVITIES[snapshot.machine.id]?.(snapshot, leavesOf(snapshot)[0] as AnyStateNode);
  if (!activity || snapshot.status === 'active') return activity;
  const cutShort = { outcome: snapshot.status === 'error' ? 'crashed' : 'stopped' };
  return { ...activity, running: false, result: snapshot.status === 'done' ? activity.result : cutShort };
}

/** The innermost active states, in the chart's order. */
export function leavesOf({ machine, value }: AnyMachineSnapshot): AnyStateNode[] {
  const leaves = getStateNodes(machine.root, value).filter(({ states }) => Object.keys(states).length === 0);
  return [...new Set(leaves)].sort((a, b) => a.order - b.order);
}

const ACTIVITIES: Record<string, (snapshot: AnyMachineSnapshot, leaf: AnyStateNode) => Activity> = {
  session: (snapshot, leaf) => {
    const isUsual = snapshot.hasTag('resting') && leaf.parent?.initial.target.includes(leaf);
    return { kind: 'turn', running: snapshot.hasTag('busy'), result: { outcome: isUsual ? 'ended' : leaf.key } };
  },

  heartbeat: (snapshot, leaf) => {
    const step = stepOf(leaf);
    const isWaiting = !snapshot.hasTag('owning') || step === snapshot.machine.root.meta.steps[0];
    const { ledger, attempt }: HeartbeatContext = snapshot.context;
    // An attempt counts as `ok` until it is recorded, so only the record is believed.
    const {
      outcome = 'called off',
      cleanup = attempt.cleanup,
      tokens,
      cost,
    } = ledger.recent.findLast(({ time }) => time === attempt.time) ?? {};
    const running = isWaiting ? false : step === undefined ? undefined : true;
    return { kind: 'beat', running, step, result: { outcome, cleanup, tokens, cost } };
  },

  job: (snapshot, leaf) => {
    const step = stepOf(leaf);
    const { record, attempt }: JobContext = snapshot.context;
    const recorded = record.running ? undefined : record.recent.findLast(({ time }) => time === attempt.time);
    // A watch that sees a change while it can't have the model keeps the change, and records no attempt yet.
    const outcome = recorded ? jobOutcome(recorded.outcome) : step === 'watch' ? 'change kept' : 'called off';
    const { tokens, cost } = recorded ?? {};
    // A job that waits in the queue may yet be put off, so its item starts only with the attempt.
    const running = snapshot.hasTag('running') ? true : step === 'record' ? undefined : false;
    return { kind: 'job', running, step, result: { outcome, tokens, cost, hadRefusal: hadRefusal(recorded ?? null) } };
  },

  hookEdit: (snapshot, leaf) => ({
    kind: 'edit',
    running: !snapshot.hasTag('probation'),
    step: stepOf(leaf),
    result: { outcome: leaf.path[0] },
  }),
};
