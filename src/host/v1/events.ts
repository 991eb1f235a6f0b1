import type { AssistantMessage, Event, Part } from '@opencode-ai/sdk/v2';
import type { HostListener } from '../listener.js';
import { describeError } from './client.js';
import { toParts } from './messages.js';

/**
 * A response that finishes so is no answer: opencode goes on after the first two, and reports an error after the
 * others.
 */
const NO_ANSWER = ['tool-calls', 'unknown', 'content-filter', 'error'];

/** Gives the function that turns the host's events into the listener's. */
export function followEvents(listener: HostListener): (event: Event) => void {
  /** Holds the response that each session is streaming. opencode repeats a response's updates, even after its end. */
  const streaming = new Map<string, { id: string; parts: Map<string, Part> }>();

  function onAssistant(message: AssistantMessage): void {
    const { id, sessionID, summary, finish, error } = message;
    const open = streaming.get(sessionID);
    if (!message.time.completed) {
      if (open?.id !== id) streaming.set(sessionID, { id, parts: new Map() });
      return;
    }
    if (open?.id !== id) return;
    streaming.delete(sessionID);
    const { tokens, cost, providerID, modelID } = message;
    listener.usage(sessionID, { ...tokens, cost, model: { providerID, modelID } }, summary ? 'summary' : 'response');
    if (summary || error || !finish) return;
    const parts = [...open.parts.values()];
    listener.response(sessionID, {
      parts: parts.flatMap(toParts),
      final: !NO_ANSWER.includes(finish) && !parts.some(makesHostGoOn),
      cutOff: finish === 'length',
    });
  }

  function onPart(part: Part): void {
    const open = streaming.get(part.sessionID);
    if (open?.id !== part.messageID) return;
    // `tool.execute.after` does not fire for a tool that threw, which may still have changed files.
    if (part.type === 'tool' && part.state.status === 'error') listener.afterTool(part.sessionID, part);
    open.parts.set(part.id, part);
  }

  return (event) => {
    switch (event.type) {
      case 'message.updated':
        if (event.properties.info.role === 'assistant') onAssistant(event.properties.info);
        return;
      case 'message.part.updated':
        return onPart(event.properties.part);
      case 'session.status': {
        const { sessionID, status } = event.properties;
        if (status.type !== 'retry') return listener.status(sessionID, status.type);
        return listener.retrying(sessionID, { message: status.message, until: status.next });
      }
      case 'session.error': {
        const { sessionID, error } = event.properties;
        if (sessionID)
          listener.status(sessionID, error?.name === 'MessageAbortedError' ? 'aborted' : 'erred', describeError(error));
        return;
      }
      case 'question.asked':
        return listener.question(event.properties.sessionID, event.properties.id, true);
      case 'question.replied':
      case 'question.rejected':
        return listener.question(event.properties.sessionID, event.properties.requestID, false);
      case 'session.updated':
        if (event.properties.info.revert) listener.undone(event.properties.info.id);
        return;
      case 'session.deleted':
        streaming.delete(event.properties.info.id);
        return listener.status(event.properties.info.id, 'deleted');
    }
  };
}

/** opencode calls the model again with a tool's result, unless the provider ran the tool itself or the call was cut off. */
function makesHostGoOn(part: Part): boolean {
  if (part.type !== 'tool' || part.metadata?.providerExecuted) return false;
  return !(part.state.status === 'error' && part.state.metadata?.interrupted === true);
}
