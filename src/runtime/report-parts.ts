import type { Session } from '../actors/session/session.js';
import type { BaseParts } from './base-parts.js';

export type ReportParts = ReturnType<typeof reportParts>;

/** The ways from the plugin to its owner. */
export function reportParts({ workspace, hosts }: BaseParts) {
  workspace.log.subscribe((record) => (hosts.latest ?? hosts.all()[0])?.report(record));
  return {
    /** The texts that go with a person's message. */
    newsFor: async (_session: Session): Promise<string[]> => [],
  };
}
