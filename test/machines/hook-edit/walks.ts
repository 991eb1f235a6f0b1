import { isInternal } from '../harness.js';
import { rules, UNTIL } from './rules.js';

const edit = { id: 'e', file: 'hooks/a', validateOnly: false, validationTimeout: 1 };
const resume = { now: 0, probation: { until: UNTIL, strikes: { idle: 2 }, proven: [] } };

const stages = [{ stage: 'idle' }, { stage: 'execute_tool' }];
const key = ({ passed, probation }) => [
  passed,
  stages.map(({ stage }) => [probation?.strikes[stage], probation?.proven.includes(stage)]),
];

export const options = {
  walks: [edit, { ...edit, validateOnly: true }, { ...edit, file: 'prompts/a' }, { ...edit, resume }].map((input) => ({
    input,
    key,
  })),
  samples: {
    draft: [true, false].flatMap((hasTest) => [true, false].map((changes) => ({ hasTest, changes }))),
    install: [{ until: UNTIL }],
    'stage.succeeded': stages,
    'stage.failed': [...stages.map((stage) => ({ ...stage, at: 1 })), { stage: 'idle', at: UNTIL }],
  },
  rules,
  isRest: (snapshot) => snapshot.status === 'done',
  leadsToRest: isInternal,
};

/** The mutants that can't change behaviour, each with the reason. */
export const equivalents = {};
