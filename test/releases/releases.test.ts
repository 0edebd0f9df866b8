// Runs generated programs on the released builds and on today's source, and compares what happened.

import * as main from 'bootwright';
import * as decorators from 'bootwright/decorators';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ACCEPTED } from './accepted.js';
import { COMMITS, released } from './builds.js';
import * as hierarchies from './programs/hierarchies.js';
import * as hooks from './programs/hooks.js';
import * as lifetimes from './programs/lifetimes.js';
import * as switches from './programs/switches.js';
import { Trace } from './programs/trace.js';

const isRefused = (lines) => lines.some((line) => line.startsWith('refused'));

/**
 * The traces that today's may equal, given those of the releases in their order. A program that worked wins over a refusal, and
 * of two that worked, the later stands.
 */
function allowed(traces) {
  const worked = traces.filter((lines) => !isRefused(lines));
  return worked.length > 0 ? worked.slice(-1) : traces;
}

test.each(Object.entries<any>({ hierarchies, lifetimes, hooks, switches }))(
  'generated %s behave as they do on the releases',
  async (kind, { programs, run }) => {
    const builds = await Promise.all(
      Object.keys(COMMITS).map(async (name) => ({ name, library: await released(name) })),
    );
    const traceOf = async (library, program) => {
      const trace = new Trace();
      await run(library, program, trace);
      return trace.lines;
    };
    const numRuns = Number(process.env.RUNS ?? 1500);
    const differences = ACCEPTED.filter((it) => it.kind === kind);
    let worked = 0;
    const property = fc.asyncProperty(programs, async (program) => {
      const wrong = differences.filter(({ applies }) => applies?.(program)).map(({ wrongIn }): string => wrongIn);
      const rewritten = differences.reduce((it, { rewrite }) => rewrite?.(it) ?? it, program);
      const traces = [];
      for (const { name, library } of builds) if (!wrong.includes(name)) traces.push(await traceOf(library, rewritten));
      if (traces.length === 0) return;
      const today = await traceOf({ ...main, ...decorators }, program);
      const expected = allowed(traces);
      expect(today).toEqual(expected.find((lines) => lines.join() === today.join()) ?? expected.at(-1));
      if (!isRefused(today)) worked++;
    });
    await fc.assert(property, { seed: Number(process.env.SEED ?? 1), numRuns });
    // Excuses and refusals must not crowd out the programs that work.
    expect(worked).toBeGreaterThan(numRuns / 3);
  },
);
