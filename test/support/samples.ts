/** How many of `all` seeded or repeated runs to make. `npm run test:quick` makes a tenth. */
export const samplesOf = (all) => (process.env.EVOLVE_TEST_QUICK ? Math.ceil(all / 10) : all);

/** `npm run test:all` sets this. It adds the runs that would bring CI too near its time limit. */
export const RUNS_ALL = Boolean(process.env.EVOLVE_TEST_ALL);
