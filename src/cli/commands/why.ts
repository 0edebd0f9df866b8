import type { AppGraph } from '../../app/inspection/graph.js';
import { BootwrightError } from '../../errors/error.js';
import { didYouMean } from '../../errors/suggest.js';
import { openApp, type Command } from '../command.js';
import { inert } from '../terminal.js';

interface Mention {
  readonly relation: 'bound' | 'rebound' | 'contributed' | 'decorated' | 'used' | 'wired';
  readonly module: string | undefined;
  readonly detail: string;
}

const RELATIONS = { bind: 'bound', rebind: 'rebound', contribute: 'contributed' } as const;

export const why: Command = {
  summary: 'Show who binds, rebinds, decorates and uses a key or a parameter',
  argument: '<key>',
  examples: ['bootwright why mail.mailer', 'bootwright why Greeter'],
  async run(invocation) {
    const { terminal, argument: key } = invocation;
    const { app } = await openApp(invocation);
    await app.check();
    const graph = app.graph();
    const mentions = mentionsOf(key, graph);
    if (mentions.length === 0) {
      const hint = didYouMean(key, [
        ...graph.bindings.map((binding) => binding.key),
        ...graph.edges.map(({ to }) => to),
      ]);
      throw new BootwrightError('NOT_BOUND', `No module that is on binds or uses "${key}".${hint}`, { path: [key] });
    }
    const lines = mentions.map(({ relation, module = '(autowiring)', detail }) =>
      inert(`  ${`${relation} by`.padEnd(15)}${module}: ${detail}`),
    );
    terminal.result({ key, mentions }, [inert(key), ...lines].join('\n'));
    return 0;
  },
};

function mentionsOf(key: string, { bindings, decorators, edges, handlers }: AppGraph): Mention[] {
  const bound = bindings
    .filter((it) => it.key === key || it.memberOf === key)
    .toSorted((a, b) => a.role.localeCompare(b.role));
  return [
    ...bound.map(({ key: name, role, module, kind, lifetime, eager, private: hidden, active }): Mention => {
      const traits = [
        name !== key && name,
        kind,
        lifetime,
        eager && 'eager',
        hidden && 'private',
        !active && 'replaced',
      ];
      return { relation: RELATIONS[role], module, detail: traits.filter(Boolean).join(', ') };
    }),
    ...decorators
      .filter((it) => it.key === key)
      .map(({ module, priority }): Mention => ({ relation: 'decorated', module, detail: `priority ${priority}` })),
    ...edges
      .filter(({ to }) => to === key)
      .map(({ binding, from, kind }): Mention => ({
        relation: 'used',
        module: bindings[binding]!.module,
        detail: `${from} (${kind})`,
      })),
    ...handlers
      .filter((it) => it.key === key)
      .map(({ module, name, hook }): Mention => ({ relation: 'wired', module, detail: `${name}() handles ${hook}` })),
  ];
}
