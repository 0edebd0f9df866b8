/** A diagnostics channel. Whoever reads a file that only a start takes in publishes its path, so that `dev` can watch it. */
export const INPUT_CHANNEL = 'bootwright.input';
