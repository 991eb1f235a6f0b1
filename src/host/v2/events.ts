import { setTimeout as sleep } from 'node:timers/promises';
import type { Part, ToolCall } from '../../hooks/protocol.js';
import type { Model } from '../../machines/conversation.js';
import { messageOf } from '../../support/errors.js';
import type { HostListener, Usage } from '../listener.js';
import { type Context, textOf } from './messages.js';

type Event = ReturnType<Context['event']['subscribe']> extends AsyncIterable<infer Each> ? Each : never;

/** Follows the host's events until `signal` aborts. Without them no turn would ever end, so a broken stream is opened again. */
export async function subscribe(ctx: Context, listener: HostListener, signal: AbortSignal): Promise<void> {
  const onEvent = followEvents(listener);
  for (; !signal.aborted; await sleep(100, undefined, { ref: false })) {
    try {
      for await (const event of ctx.event.subscribe({ signal })) {
        // An error that left this loop would end the stream, and lose the events until it is open again.
        try {
          onEvent(event);
        } catch (error) {
          listener.trouble(`handle opencode's event ${event.type}`, error);
        }
      }
    } catch (error) {
      if (!signal.aborted) listener.trouble("follow opencode's events", error);
    }
  }
}

/** Gives the function that turns the host's events into the listener's. */
export function followEvents(listener: HostListener): (event: Event) => void {
  /** The parts of the response that each session is streaming. */
  const streaming = new Map<string, { parts: Part[]; model?: Model; ranByProvider: Set<string> }>();
  const updateCall = (session: string, id: string, state: Partial<ToolCall['state']>): void => {
    const call = streaming
      .get(session)
      ?.parts.find((part): part is ToolCall => part.type === 'tool' && part.callID === id);
    if (call) Object.assign(call.state, state);
  };
  const bill = (
    { sessionID, tokens, cost }: { sessionID: string; tokens?: Usage; cost?: number },
    of: 'response' | 'summary',
  ) => tokens && listener.usage(sessionID, { ...tokens, cost, model: streaming.get(sessionID)?.model }, of);

  return ({ type, data }) => {
    switch (type) {
      case 'session.execution.started':
        return listener.status(data.sessionID, 'busy');
      case 'session.execution.succeeded':
        return listener.status(data.sessionID, 'idle');
      case 'session.execution.interrupted':
        streaming.delete(data.sessionID);
        return listener.status(data.sessionID, 'aborted');
      case 'session.execution.failed':
        streaming.delete(data.sessionID);
        return listener.status(data.sessionID, 'failed', messageOf(data.error));
      case 'session.retry.scheduled':
        return listener.retrying(data.sessionID, { message: messageOf(data.error), until: data.at });
      case 'session.deleted':
        return listener.status(data.sessionID, 'deleted');
      case 'session.revert.staged':
        return listener.undone(data.sessionID);
      case 'permission.asked':
        return listener.question(data.sessionID, data.id, true, {
          permission: data.action,
          patterns: [...data.resources],
        });
      case 'permission.replied':
        return listener.question(data.sessionID, data.requestID, false);
      case 'form.created':
        return listener.question(data.form.sessionID, data.form.id, true);
      case 'form.replied':
      case 'form.cancelled':
        return listener.question(data.sessionID, data.id, false);

      case 'session.compaction.ended':
      case 'session.compaction.failed':
        return bill(data, 'summary');

      case 'session.step.started':
        if (listener.follows(data.sessionID))
          streaming.set(data.sessionID, {
            parts: [],
            ranByProvider: new Set(),
            model: data.model && { providerID: data.model.providerID, modelID: data.model.id },
          });
        return;
      case 'session.text.ended':
        return streaming.get(data.sessionID)?.parts.push({ type: 'text', text: data.text });
      case 'session.reasoning.ended':
        return streaming.get(data.sessionID)?.parts.push({ type: 'reasoning', text: data.text });
      case 'session.tool.input.started':
        return streaming
          .get(data.sessionID)
          ?.parts.push({ type: 'tool', tool: data.name, callID: data.id, state: { status: 'running', input: {} } });
      case 'session.tool.called':
        if (data.executed) streaming.get(data.sessionID)?.ranByProvider.add(data.id);
        return updateCall(data.sessionID, data.id, { input: data.input });
      case 'session.tool.success':
        return updateCall(data.sessionID, data.id, { status: 'completed', output: textOf(data.content) });
      case 'session.tool.failed':
        return updateCall(data.sessionID, data.id, { status: 'error', error: messageOf(data.error) });
      case 'session.step.failed':
        return bill(data, 'response');
      case 'session.step.ended': {
        const { parts, ranByProvider } = streaming.get(data.sessionID) ?? {};
        if (!parts) return;
        bill(data, 'response');
        streaming.delete(data.sessionID);
        // Whatever reason the provider gives for the end, opencode goes on exactly if it had a tool to run itself.
        const goesOn = parts.some((part) => part.type === 'tool' && !ranByProvider?.has(part.callID));
        const final = !goesOn && data.finish !== 'error';
        return listener.response(data.sessionID, { parts, final, cutOff: data.finish === 'length' });
      }
      default:
        return;
    }
  };
}
