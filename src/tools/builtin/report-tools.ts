import * as z from 'zod';
import { messageOf } from '../../support/errors.js';
import { splitThinking } from '../../support/thinking.js';
import { LONGEST_REPORT } from '../../workspace/inbox/inbox.js';
import { defineTool, type Tool } from '../tool.js';

export const reportTools: Tool[] = [
  defineTool({
    name: 'evolve_report',
    forPlan: true,
    forJobs: true,
    description:
      'Tell your owner something while they are away: nobody reads your answer to a heartbeat or a job. It may ring their phone, so report only what needs them, and once.',
    parameters: { message: z.string().describe('Short plain text that makes sense on its own') },
    async run({ message: written }, { session }, { reports }) {
      const message = splitThinking(written).text;
      const isAdded = await reports.report(message, session.id, session.run).catch((error: unknown) => {
        throw new Error(`Nothing was reported: ${messageOf(error)}`);
      });
      if (!isAdded) return 'Not sent again: you reported the same within the last twelve hours, so your owner has it.';
      const cut =
        message.length > LONGEST_REPORT ? ` Its middle was cut: the limit is ${LONGEST_REPORT} characters.` : '';
      return `The report is in your owner's inbox.${cut}`;
    },
  }),
];
