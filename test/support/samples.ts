/** How many of `all` seeded or repeated runs to make. `npm run test:quick` makes a tenth. */
export const samplesOf = (all) => (process.env.EVOLVE_TEST_QUICK ? Math.ceil(all / 10) : all);
